// Small models that are built for one test each.
#include "support/outcome.h"

namespace tidemark::test {
namespace {

// The script has `cc` and `cxx` for the drivers, and model.c, whose handler has this body.
Outcome with_model(const std::string& declarations, const std::string& body, const std::string& script) {
    const Folder folder;
    write_file(folder / "model.c", "#include \"" + source("tests/programs/hops.h") + "\"\n" + declarations +
                                       "\nstatic void act(Hopper* lp) {\n" + body +
                                       "\n}\nint main(void) { return run_hops(act, 1000); }\n");
    const std::string start = R"(set -e; bin=$1; cc() { "$bin/tidemark-cc" "$@"; }; cxx() { "$bin/tidemark-c++" "$@"; };
        compare() { TIDEMARK_SEQUENTIAL=1 ./a.out > expected; ./a.out > actual; cmp expected actual; };)";
    return run(Command{{built("bin")}}.under("bound").on_threads(3).in_shell(start + script), folder.path());
}

Outcome with_counter(const std::string& script) {
    return with_model("long* make(void); long count(long*);",
                      "if (!lp->own) lp->own = make();\nprintf(\"%ld\\n\", count(lp->own));",
                      "echo 'void* calloc(unsigned long, unsigned long); long* make(void) { return calloc(1, 8); }"
                      "long count(long* n) { return ++*n; }' > count.c;" +
                          script);
}

testing::AssertionResult is_exact_and_parallel(const Outcome& outcome) {
    if (outcome.status != 0 || !outcome.err.empty()) return testing::AssertionFailure() << outcome.out << outcome.err;
    if (outcome.stats.at("events_rolled_back") == 0 || outcome.stats.at("events_run_alone") > 100)
        return testing::AssertionFailure() << testing::PrintToString(outcome.stats);
    return testing::AssertionSuccess();
}

TEST(Declaration, CountsWhetherItIsGivenToCompileOrToLink) {
    const std::string library = "gcc -fPIC -shared count.c -o libcount.so;";
    EXPECT_TRUE(is_exact_and_parallel(
        with_counter(library + "cc --stateless-library count -c model.c; cc model.o ./libcount.so; compare")));
    EXPECT_TRUE(is_exact_and_parallel(
        with_counter(library + "cc -c model.c; cc --stateless-library=libcount.so model.o ./libcount.so; compare")));
}

TEST(Declaration, OfFunctionsReachesAStaticLibrary) {
    EXPECT_TRUE(is_exact_and_parallel(with_counter(
        "gcc -c count.c; cc --stateless-function make --stateless-function 'cou*' model.c count.o; compare")));
}

TEST(Declaration, OfALibraryThatIsNotLoadedGivesAWarning) {
    EXPECT_TRUE(refused(with_counter("cc --stateless-library cuont model.c count.c; ./a.out > actual"), 0,
                        {"warning: cuont is declared stateless"}));
}

TEST(Declaration, WithNoNameIsRefused) {
    EXPECT_TRUE(refused(with_counter("cc model.c --stateless-library"), 2, {"--stateless-library needs a name"}));
}

TEST(InlineFunction, IsNotTakenFromAnObjectThatIsNotInstrumented) {
    const std::string step = "[[gnu::noinline]] inline long step(long* n) { return *n = 3 * *n % 1001 + 1; }";
    const Outcome outcome = with_model(step + "long total;", R"(printf("%ld\n", step(&total) + lp->me);)",
                                       "echo '" + step + "long use(long* n) { return step(n); }' > first.cpp;" +
                                           "g++ -c first.cpp; cxx first.o -x c++ model.c; compare");
    EXPECT_EQ(outcome.status, 0) << outcome.out << outcome.err;
    EXPECT_GT(outcome.stats.at("events_rolled_back"), 0);
}

TEST(Template, ThatAnotherFileInstantiatesStillLinks) {
    EXPECT_TRUE(is_exact_and_parallel(with_model(
        "template <class T> T twice(T);", "printf(\"%u\\n\", twice(lp->events));",
        "echo 'template <class T> T twice(T n) { return 2 * n; } unsigned use() { return twice(1U); }' > t.cpp;"
        "cxx t.cpp -x c++ model.c; compare")));
}

TEST(ThreadLocal, OfASystemHeaderIsOneVariable) {
    const Outcome outcome =
        with_model("#include <counter.h>", R"(printf("%ld\n", lp->events % 200 ? 0 : next());)",
                   "echo 'static long next(void) { static __thread long n; return ++n; }' > counter.h;"
                   "cc -isystem . model.c; compare");
    EXPECT_EQ(outcome.status, 0) << outcome.out << outcome.err;
    EXPECT_GT(outcome.stats.at("events_rolled_back"), 0);
}

TEST(UnrepeatableReads, AreEachNamedOnceOnATerminal) {
    const Outcome outcome =
        with_model("#include <random>\n#include <time.h>\n#include <unistd.h>",
                   "if (lp->events % 100 == 0) lp->own = (void*)(time(0) + getpid() + std::random_device()());",
                   "cxx -O1 -x c++ model.c; TERM=xterm script -qec ./a.out /dev/null");
    for (const char* line : {"the clock, in a call of time", "the process id, in a call of getpid",
                             "the system's random numbers, in a call of random_device[^ ]*"})
        EXPECT_THAT(outcome.out, testing::ContainsRegex(std::string("a handler reads ") + line + " at model.c:6,"));
    EXPECT_EQ(outcome.out.find("the clock"), outcome.out.rfind("the clock"));
}

TEST(RollbackCheck, NamesAnEncodedPointerThatAnEventCarriedIntoAnotherLp) {
    const Outcome outcome = with_model("", "", R"(cat > model.c <<'END'
#include <ROOT-Sim.h>
static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    if (type == LP_INIT) SetState(state = calloc(1, sizeof(long)));
    const long negated = -(long)state;
    if (type == LP_INIT) ScheduleNewEvent(1 - me, 1, 1, &negated, sizeof negated);
    if (type == 1) printf("%ld\n", *(long*)-*(const long*)payload);
}
int main(void) {
    const struct simulation_configuration configuration = {.lps = 2, .dispatcher = handle};
    return RootsimInit(&configuration) || RootsimRun();
}
END
cc model.c; TIDEMARK_CHECK_ROLLBACK=1 ./a.out)");
    EXPECT_TRUE(refused(outcome, 0, {"warning: LP 0 at time 1", "the memory of another LP"}));
}

}  // namespace
}  // namespace tidemark::test
