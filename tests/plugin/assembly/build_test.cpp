// No way of building a model leaves it unsafe, but for --no-instrument.
#include "support/outcome.h"

namespace tidemark::test {
namespace {

// The script builds a.out from model.c and count.c, in which a handler changes a global. It has `cc` for the driver,
// and `plain` for the system's compiler.
Outcome built_by(const std::string& script) {
    const Folder folder;
    write_file(folder / "count.c", "long total;\nlong count(long n) { return total = 3 * total % 1001 + n; }\n");
    write_file(folder / "model.c", "#include \"" + source("tests/programs/hops.h") + R"("
        long count(long);
        static void act(Hopper* lp) { printf("%ld\n", lp->events % 100 ? 0 : count(lp->me)); }
        int main(void) { return run_hops(act, 1000); })");
    const std::string start = R"(set -e; prefix=$1; cc() { "$prefix/bin/tidemark-cc" "$@"; }
        plain() { $(cc --show | cut -d' ' -f1) -I"$prefix/include" "$@"; };)";
    const std::string end = "; TIDEMARK_SEQUENTIAL=1 ./a.out > expected; ./a.out > actual; cmp expected actual";
    return run(Command{{built("")}}.under("bound").on_threads(3).in_shell(start + script + end), folder.path());
}

testing::AssertionResult is_exact_despite_rollbacks(const Outcome& outcome) {
    if (outcome.status != 0 || !outcome.err.empty()) return testing::AssertionFailure() << outcome.out << outcome.err;
    if (outcome.stats.at("events_rolled_back") == 0) return testing::AssertionFailure() << "nothing was rolled back";
    return testing::AssertionSuccess();
}

TEST(Driver, InstrumentsTheAssemblyIfTheCompilerCannotLoadThePlugin) {
    EXPECT_TRUE(is_exact_despite_rollbacks(built_by(
        R"(printf '#!/bin/sh\ncase "$*" in *-fplugin*) exit 1;; esac; exec %s "$@"' $(cc --show | cut -d' ' -f1) > other
           chmod +x other; TIDEMARK_CC=./other cc model.c count.c)")));
}

TEST(Assembly, IsInstrumentedInEveryKindOfBuild) {
    for (const char* script :
         {"cc --no-plugin -O2 -pipe -flto model.c count.c",
          "cc --no-plugin -O2 -fPIC -fno-plt -shared count.c -o count.so; cc --no-plugin model.c ./count.so",
          "cc --no-plugin -O2 -ffunction-sections -Wl,--gc-sections -s model.c count.c",
          "cc --no-plugin -S model.c count.c; cc --no-plugin model.s count.s",
          "cc --no-plugin -c count.c; cc model.c count.o", "cc -c count.c; cc --no-plugin model.c count.o"})
        EXPECT_TRUE(is_exact_despite_rollbacks(built_by(script))) << script;
}

TEST(Assembly, ThatIsNotUnderstoodRunsAlone) {
    EXPECT_TRUE(
        is_exact_despite_rollbacks(built_by("cc --no-plugin -masm=intel -c count.c; cc --no-plugin model.c count.o")));
    EXPECT_TRUE(is_exact_despite_rollbacks(built_by("plain -c count.c; cc --no-plugin model.c count.o")));
}

TEST(Handlers, ThatAreNotInstrumentedRunOnOneThread) {
    const Outcome outcome = built_by("plain -c model.c count.c; cc model.o count.o");
    EXPECT_TRUE(refused(outcome, 0, {"warning", "not instrumented", "--no-instrument"}));
    EXPECT_EQ(outcome.stats.at("threads"), 1);
}

TEST(Handlers, SpeculateUncheckedOnlyIfTheUserSaysSo) {
    const std::string harmless = "echo 'long count(long n) { return n; }' > count.c;";
    for (const char* script : {"cc --no-instrument -c model.c count.c; cc model.o count.o",
                               "plain -c model.c count.c; cc --no-instrument model.o count.o",
                               R"(plain model.c count.c $(PKG_CONFIG_PATH=$prefix/lib/pkgconfig \
                                  pkg-config --define-variable=instrument= --cflags --libs tidemark))"})
        EXPECT_TRUE(is_exact_despite_rollbacks(built_by(harmless + script))) << script;
}

TEST(Assembly, DoesNoHarmWithoutTheKernel) {
    EXPECT_EQ(built_by("echo 'long count(long); int main(void) { return count(0); }' > main.c;"
                       "cc --no-plugin -c count.c main.c; cc --output-only main.o count.o")
                  .status,
              0);
}

}  // namespace
}  // namespace tidemark::test
