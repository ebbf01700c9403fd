// What differs between versions of glibc, libstdc++ and fmt. scripts/matrix runs it with each.
#include <version>

#include "support/every_scheduler.h"

namespace tidemark::test {
namespace {

void expect_exact(const std::string& program, const std::string& kind) {
    const Command command{{built("tests/versions/versions-" + program), kind}};
    const Outcome expected = run_limited(command.sequential());
    // A model lists its kinds if it lacks this one.
    ASSERT_GT(expected.stats.count("events_committed"), 0) << expected.out << expected.err;
    ASSERT_EQ(expected.status, 0) << expected.err;
    const bool parallel = kind.starts_with("parallel");
    expect_exact_run(expected, command.under("bound").on_threads(2), true, parallel);
    expect_exact_run(expected, command.under("auto").shuffled("1").on_threads(3), false, parallel);
    expect_exact_run(expected, on_ranks(command.under("bound"), 2), parallel, parallel);
}

TEST(ScanningAText, StaysParallel) { expect_exact("standard", "parallel_scan_text"); }
TEST(ScanningAFile, IsExact) { expect_exact("standard", "scan_file"); }
TEST(ScanningAFile, IsExactWithNoInstrumentation) { expect_exact("not-instrumented", "scan_file"); }
TEST(ALibrary, MayPrintThroughTheBufferOfAFile) { expect_exact("standard", "print_in_library"); }

#if __cpp_lib_chrono >= 201907L
TEST(ZonedTime, IsExact) { expect_exact("standard", "zoned_time"); }
#endif

#ifdef __cpp_lib_format
TEST(StdFormat, StaysParallel) { expect_exact("standard", "parallel_format"); }
#endif

#ifdef __cpp_lib_print
TEST(StdPrint, ToStdoutStaysParallel) { expect_exact("standard", "parallel_print_to_stdout"); }
TEST(StdPrint, ToFilesStaysParallel) { expect_exact("standard", "parallel_print_to_files"); }
TEST(StdPrint, ToStreamsStaysParallel) { expect_exact("standard", "parallel_print_to_streams"); }
#endif

TEST(Fmt, ReadsTextsThatOtherEventsChange) { expect_exact("fmt", "changing_texts"); }
TEST(Fmt, GrowsAnLpsBufferInParallel) { expect_exact("fmt", "parallel_kept_buffer"); }
TEST(Fmt, PrintsInParallel) { expect_exact("fmt", "parallel_print"); }
TEST(Fmt, PrintsToAStreamInMemory) { expect_exact("fmt", "print_to_memory"); }

}  // namespace
}  // namespace tidemark::test
