// Turns values into bytes and back, for the wire and the disk. docs/wire-format.md describes the encoding.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

namespace tidemark::link {

static_assert(std::endian::native == std::endian::little, "numbers are copied as they lie in memory");

struct Malformed : std::runtime_error {
    using std::runtime_error::runtime_error;
};

template <class T>
concept Number = std::is_arithmetic_v<T> || std::is_enum_v<T>;

// A struct takes part by listing its members: `static auto fields(auto& self) { return std::tie(self.a, self.b); }`.
template <class T>
concept HasFields = requires(T& value) {
    T::fields(value);
};

class Encoder {
public:
    explicit Encoder(std::string& bytes) : bytes_(bytes) {}

    template <class... Values>
    void operator()(const Values&... values) {
        (put(values), ...);
    }

private:
    template <Number T>
    void put(T value) {
        bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
    }
    void put(std::string_view text) {
        put(static_cast<std::uint32_t>(text.size()));
        bytes_.append(text);
    }
    template <class T, std::size_t size>
    void put(const std::array<T, size>& values) {
        for (const T& value : values) put(value);
    }
    template <class T>
    void put(const std::vector<T>& values) {
        put(static_cast<std::uint32_t>(values.size()));
        for (const T& value : values) put(value);
    }
    template <HasFields T>
    void put(const T& value) {
        std::apply(*this, T::fields(value));
    }

    std::string& bytes_;
};

// Trusts nothing that it reads: it throws Malformed, and allocates only for bytes that are there.
class Decoder {
public:
    explicit Decoder(std::string_view bytes) : rest_(bytes) {}

    template <class... Values>
    void operator()(Values&... values) {
        (get(values), ...);
    }
    template <class T>
    T next() {
        T value{};
        get(value);
        return value;
    }
    std::string_view take(std::size_t size) {
        if (size > rest_.size()) throw Malformed("a message is cut short");
        const std::string_view taken = rest_.substr(0, size);
        rest_.remove_prefix(size);
        return taken;
    }
    bool empty() const { return rest_.empty(); }

private:
    template <Number T>
    void get(T& value) {
        std::memcpy(&value, take(sizeof value).data(), sizeof value);
    }
    void get(bool& value) { value = next<std::uint8_t>() != 0; }
    void get(std::string_view& text) { text = take(next<std::uint32_t>()); }
    void get(std::string& text) { text = next<std::string_view>(); }
    template <class T, std::size_t size>
    void get(std::array<T, size>& values) {
        for (T& value : values) get(value);
    }
    template <class T>
    void get(std::vector<T>& values) {
        for (auto left = next<std::uint32_t>(); left > 0; --left) values.push_back(next<T>());
    }
    template <HasFields T>
    void get(T& value) {
        std::apply(*this, T::fields(value));
    }

    std::string_view rest_;
};

template <class... Values>
std::string encoded(const Values&... values) {
    std::string bytes;
    Encoder{bytes}(values...);
    return bytes;
}

}  // namespace tidemark::link
