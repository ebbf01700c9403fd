#include <gtest/gtest.h>

#include <chrono>
#include <complex>
#include <tidemark/detail/encoding.hpp>
#include <tidemark/random.hpp>

namespace tidemark::test {
namespace {

template <class T>
std::vector<std::byte> encoded(const T& value) {
    detail::Encoder measure;
    measure.write(value);
    std::vector<std::byte> bytes(measure.size());
    detail::Encoder(bytes.data()).write(value);
    return bytes;
}

template <class T>
T sent(const T& value) {
    return detail::Decoder(encoded(value).data()).make<T>();
}

template <class... Types>
void expect_intact(const Types&... values) {
    const auto check = [](const auto& value) { EXPECT_TRUE(sent(value) == value) << typeid(value).name(); };
    (check(values), ...);
}

struct Gappy {
    char letter;
    double number;
    bool operator==(const Gappy&) const = default;
};

struct Tree {
    std::string name;
    std::vector<Tree> children;
    std::map<int, Gappy> leaves;
    std::variant<int, std::string> note;
    std::optional<std::u16string> alias;
    bool operator==(const Tree&) const = default;
};

Tree random_tree(Random& random, int depth) {
    const auto text = [&] { return std::string(random.integer(0U, 40U), static_cast<char>(random())); };
    Tree tree{text(), {}, {}, 7, {}};
    while (depth > 0 && random.bernoulli(0.7)) tree.children.push_back(random_tree(random, depth - 1));
    while (random.bernoulli(0.5)) tree.leaves[random.integer(-9, 9)] = {'x', random.normal()};
    if (random.bernoulli(0.5)) tree.note = text();
    if (random.bernoulli(0.5)) tree.alias.emplace(random.integer(0U, 9U), u'\u263A');
    return tree;
}

TEST(Encoding, RandomTreesArriveIntact) {
    Random random(1, 0);
    for (int round = 0; round < 300; ++round) expect_intact(random_tree(random, 3));
}

TEST(Encoding, StandardContainersArriveIntact) {
    using Text = std::string;
    expect_intact(Text(), Text("a\0b", 3), std::vector<int>{}, std::vector<bool>{true, false, true},
                  std::vector<Text>{"", "b"}, std::deque<double>{1, 2}, std::list<Text>{"a"}, std::set<Text>{"b", "a"},
                  std::multiset<int, std::greater<>>{1, 1, 2}, std::multimap<int, Text>{{1, "b"}, {1, "a"}},
                  std::unordered_map<Text, int>{{"a", 1}}, std::unordered_multiset<int>{1, 1},
                  std::array<Text, 2>{"a", "b"}, std::pair{1, 2}, std::tuple{1, Text("a"), 2.5},
                  std::queue<int>({1, 2}), std::stack<int>({1, 2}), std::vector<std::complex<double>>{{1, 2}},
                  std::vector<std::optional<int>>{{}, 1}, std::variant<Text, Text>(std::in_place_index<1>, "a"),
                  std::pair{std::chrono::seconds(3), Text("s")});
    const std::vector<int> numbers{2, 9, 4};
    EXPECT_EQ(sent(std::priority_queue<int>(numbers.begin(), numbers.end())).top(), 9);
    EXPECT_EQ(*sent(std::make_unique<Text>("a")), "a");
    EXPECT_EQ(sent(std::unique_ptr<Text>()), nullptr);
}

TEST(Encoding, AFieldMayBeAnArrayOrHaveADefault) {
    struct Mixed {
        char code[4];
        std::string names[2][2];
        std::vector<int> numbers{1, 2, 3};
        std::set<int> set{4};
        std::optional<std::string> note = "default";
        bool operator==(const Mixed&) const = default;
    };
    expect_intact(Mixed{"abc", {{"a", "b"}, {"c", "d"}}, {}, {5}, {}});
}

TEST(Encoding, AStructMayHave24Fields) {
    struct Wide {
        int a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w;
        std::string x;
    };
    Wide wide{};
    wide.w = 23;
    wide.x = "last";
    EXPECT_EQ(sent(wide).w, 23);
    EXPECT_EQ(sent(wide).x, "last");
}

TEST(Encoding, PlainElementsNeedNoDefaultConstructor) {
    std::vector<Random> streams{Random(1, 2)};
    std::vector<Random> copy = sent(streams);
    EXPECT_EQ(copy.at(0)(), streams.at(0)());
}

struct Cached {
    int kept = 0;
    const char* cache = nullptr;
    auto event_fields() { return std::tie(kept); }
};

TEST(Encoding, OnlyTheFieldsThatAClassNamesTravel) {
    struct Outer {
        double first;
        Cached inner;
    };
    const Outer arrived = sent(Outer{1, {5, "local"}});
    EXPECT_EQ(arrived.inner.kept, 5);
    EXPECT_EQ(arrived.inner.cache, nullptr);
}

TEST(Encoding, ADerivedClassCanNameItsBase) {
    struct Derived : Tree {
        int extra = 0;
        auto event_fields() { return std::tie(static_cast<Tree&>(*this), extra); }
    } derived;
    derived.name = "base";
    derived.extra = 2;
    EXPECT_EQ(sent(derived).name, "base");
    EXPECT_EQ(sent(derived).extra, 2);
}

TEST(Encoding, PaddingDoesNotShow) {
    const auto over = [](int rubbish) {
        std::vector<Gappy> values(3);
        std::memset(values.data(), rubbish, values.size() * sizeof(Gappy));
        for (Gappy& value : values) value.letter = 'a', value.number = 1;
        return encoded(values);
    };
    EXPECT_EQ(over(0x00), over(0xFF));
}

// What is read in place and has no padding takes no step more than a copy of its bytes.
TEST(Encoding, TriviallyCopyableEventsAreNotEncoded) {
    struct Numbers {
        double time;
        float share[2];
    };
    struct Tagged : Numbers {
        unsigned flag : 1;
        union {
            int whole;
            float real;
        };
    };
    struct Large {
        std::array<std::array<double, 100>, 100> cells;
    };
    EXPECT_TRUE(detail::ReadInPlace<Numbers> && detail::Unpadded<Numbers>);
    EXPECT_TRUE(detail::ReadInPlace<Large> && detail::Unpadded<Large>);
    EXPECT_TRUE(detail::ReadInPlace<Gappy> && !detail::Unpadded<Gappy>);
    EXPECT_TRUE(detail::ReadInPlace<Tagged> && detail::ReadInPlace<std::optional<int>> && detail::ReadInPlace<Random>);
}

}  // namespace
}  // namespace tidemark::test
