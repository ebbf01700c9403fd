#include "support/outcome.h"

namespace tidemark::test {
namespace {

// Checks `code` with the compiler driver, and returns the compiler's lines that are errors.
std::vector<std::string> errors_in(const std::string& code) {
    const Folder folder;
    write_file(folder / "model.cpp", "#include <tidemark/tidemark.hpp>\n" + code);
    const Command compiler{{built("bin/tidemark-c++"), "-fsyntax-only", "model.cpp"}, {{"LC_ALL", "C"}}};
    std::istringstream lines(run(compiler, folder.path()).err);
    std::vector<std::string> errors;
    for (std::string line; std::getline(lines, line);) {
        if (line.find("error: ") != std::string::npos) errors.push_back(line);
    }
    return errors;
}

TEST(TypedCompile, EachTypeThatCannotBeSentGetsOneErrorThatSaysWhatToDo) {
    const std::vector<std::string> events = {
        "{ int id; const char* name; }",
        "{ struct { int id; double* values[2]; } inner; }",
        "{ std::string_view name; }",
        "{ std::vector<std::span<int>> rows; }",
        "{ std::optional<long*> place; }",
        "{ std::shared_ptr<int> shared; }",
        "{ std::function<void()> action; }",
        "{ const std::string name; }",
        "{ std::set<int, bool (*)(int, int)> ordered; }",
        "{ private: std::string name; }",
        ": Named { std::string more; }",
        ": Hooked { std::string forgotten; }",
        "{ std::string name; auto event_fields() { return std::make_tuple(name); } }",
        "{ std::string name; explicit EVENT(int); auto event_fields() { return std::tie(name); } }",
        "{ int a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x; std::string y; }"};
    std::string code =
        "struct Named { std::string name; };\n"
        "struct Hooked { std::string name; auto event_fields() { return std::tie(name); } };\n"
        "template <class E> struct Echo { void on(const E& e, tidemark::Context& sim) { sim.send(0, 1, e); } };\n";
    for (std::size_t i = 0; i < events.size(); ++i) {
        code += "#define EVENT Event" + std::to_string(i) + "\nstruct EVENT " + events[i] + ";\n" +
                "template int tidemark::run<Echo<EVENT>>(int, const char* const*);\n#undef EVENT\n";
    }
    EXPECT_THAT(errors_in(code), testing::AllOf(testing::SizeIs(events.size()),
                                                testing::Each(testing::HasSubstr("cannot travel in an event"))));
}

TEST(TypedCompile, AnActionOrATimerThatCapturesAStringIsAnError) {
    EXPECT_THAT(errors_in(R"(void use(tidemark::Context& sim, std::string text) {
                                 sim.at_commit([text] {});
                                 sim.set_timer(1, [text] {});
                             })"),
                testing::IsSupersetOf({testing::HasSubstr("an action may capture only plain data"),
                                       testing::HasSubstr("a timer's function may capture only plain data")}));
}

TEST(TypedCompile, AMethodThatWouldNeverBeCalledIsAnError) {
    const std::vector<std::string> errors = errors_in(R"(
        struct A { void start(int); };
        struct B { void finish(double); };
        struct C { bool can_end(); };
        struct FieldsAreFine { double start, finish; bool can_end; };
        int main(int argc, char** argv) {
            return tidemark::run<A>(argc, argv) + tidemark::run<B>(argc, argv) + tidemark::run<C>(argc, argv) +
                   tidemark::run<FieldsAreFine>(argc, argv);
        })");
    EXPECT_THAT(errors,
                testing::UnorderedElementsAre(testing::HasSubstr("start takes"), testing::HasSubstr("finish takes"),
                                              testing::HasSubstr("can_end() const")));
}

}  // namespace
}  // namespace tidemark::test
