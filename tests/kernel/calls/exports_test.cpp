// Every function that libc and libm export is on the table, is a stub, or runs alone.
#include <dlfcn.h>

#include <set>
#include <sstream>

#include "kernel/calls/callees.h"
#include "plugin/known_calls.h"
#include "support/outcome.h"

namespace tidemark::test {
namespace {

using kernel::Callee;
using plugin::KnownCall;

std::set<std::string> words_from(const std::string& script, const std::string& argument) {
    std::istringstream lines(run(Command{{argument}}.in_shell(script)).out);
    return {std::istream_iterator<std::string>(lines), {}};
}

// By name.
const std::map<std::string, void*>& exported_functions() {
    static const auto all = [] {
        std::map<std::string, void*> found;
        for (const auto& [file, member] : {std::pair{"libc.so.6", "getpid"}, {"libm.so.6", "cos"}}) {
            void* library = dlopen(file, RTLD_NOW);
            Dl_info info{};
            dladdr(dlsym(library, member), &info);
            for (const std::string& name : words_from(
                     R"(nm -D --defined-only "$1" | sed -n 's/^[0-9a-f]* [TWi] \(.*\)@@.*/\1/p')", info.dli_fname))
                found[name] = dlsym(library, name.c_str());
        }
        return found;
    }();
    return all;
}

bool may_speculate(const KnownCall* row) { return row != nullptr && row->kind != KnownCall::Kind::alone; }

TEST(Exports, ThatAreNotOnTheTableAreShownToTheKernelBeforeTheCall) {
    std::set<std::string> expected;
    std::ostringstream calls;
    for (const auto& [name, address] : exported_functions()) {
        if (may_speculate(plugin::find_known_call(name))) continue;
        expected.insert(name);
        calls << "void of_" << name << "(void) __asm__(\"" << name << "\");\n"
              << "void calls_" << name << "(void) { of_" << name << "(); }\n";
    }
    ASSERT_GT(expected.size(), 1500);
    const Folder folder;
    write_file(folder / "calls.c", calls.str());
    const std::string script = '"' + built("bin/tidemark-cc") + R"(" -S -o - "$1" |
        awk '/^calls_.*:/ { name = substr($1, 7, length($1) - 7) } /call.*tidemark_shared_call/ { print name }')";
    EXPECT_EQ(words_from(script, folder / "calls.c"), expected);
}

TEST(Exports, ThatAreNotOnTheTableRunAloneByNameAndByAddress) {
    const kernel::Symbols symbols;
    kernel::Callees callees;
    std::set<void*> on_table;  // One function can have two names.
    for (const auto& [name, address] : exported_functions()) {
        if (may_speculate(plugin::find_known_call(name))) on_table.insert(address);
    }
    for (const auto& [name, address] : exported_functions()) {
        if (on_table.contains(address)) continue;
        EXPECT_FALSE(callees.at(address, symbols, name.c_str()).can_speculate()) << name;
        EXPECT_FALSE(callees.at(address, symbols).can_speculate()) << name;
    }
    for (const char* name : {"frexp", "strlen", "memcpy", "qsort", "strtod"})
        EXPECT_EQ(callees.at(exported_functions().at(name), symbols).kind, Callee::Kind::safe) << name;
    EXPECT_EQ(callees.at(exported_functions().at("cos"), symbols).kind, Callee::Kind::unchecked);
}

TEST(Exports, ThatTheTableCallsStubsAreReplacedInAModel) {
    const std::set<std::string> defined =
        words_from(R"(nm --defined-only "$1" | sed 's/.* //; s/^__wrap_//')", built("tests/kernel/calls/safe"));
    unsigned stubs = 0;
    for (const auto& [name, address] : exported_functions()) {
        const KnownCall* row = plugin::find_known_call(name);
        if (row == nullptr || row->kind != KnownCall::Kind::stub || plugin::plain_name(name) != name) continue;
        EXPECT_TRUE(defined.contains(name)) << name;
        ++stubs;
    }
    EXPECT_GT(stubs, 50);
}

TEST(KnownCalls, EachHaveAReason) {
    for (const KnownCall& row : plugin::known_calls) EXPECT_THAT(row.reason, testing::MatchesRegex("[A-Z].{15,}\\."));
}

TEST(KnownCalls, LeaveOutWhatHasStateOrReachesTheSystem) {
    for (const char* name :
         {"hsearch", "getpwuid", "putenv", "setlocale", "uselocale", "syscall", "mkdirat", "mmap", "ecvt", "l64a",
          "mbrtowc", "getopt", "regexec", "__isoc23_fscanf", "pthread_self", "tmpnam", "_ZNSt6locale6globalERKS_",
          "_ZNSt6chrono8get_tzdbEv", "_ZSt17current_exceptionv"})
        EXPECT_FALSE(may_speculate(plugin::find_known_call(name))) << name;
}

}  // namespace
}  // namespace tidemark::test
