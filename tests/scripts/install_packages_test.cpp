// scripts/install-packages, on a system that has only the commands that a test gives it.
#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

class InstallPackages : public testing::Test {
protected:
    InstallPackages() {
        fs::create_directory(root / "bin");
        for (const char* name : {"bash", "env", "grep"})
            fs::create_symlink(fs::path("/usr/bin") / name, root / "bin" / name);
        for (const char* name : {"cmake", "ninja", "mpicxx", "mpirun", "pkg-config", "help2man"}) add(name, "");
        add("id", "echo 1000");
        add_compiler_that_lacks("nothing");
    }

    void add(const std::string& name, const std::string& script) const {
        write_file(root / "bin" / name, "#!/bin/sh\n" + script + "\n");
        fs::permissions(root / "bin" / name, fs::perms::owner_all);
    }
    // GCC 14, with no plugin headers.
    void add_compiler_that_lacks(const std::string& header) const {
        add("g++", "case $1 in -dumpversion) echo 14.2.0;; --version|-print*) ;; *) ! grep -q " + header + ";; esac");
    }
    // All is installed but the packages that match.
    void add_apt_that_lacks(const std::string& pattern) const {
        add("dpkg-query", "case $4 in " + pattern + ") exit 1;; *) echo installed;; esac");
        add("apt-get", "echo \"$*\" >>" + (root / "log").string());
    }
    Outcome install(std::vector<std::string> groups, const std::string& conda = "") const {
        groups.insert(groups.begin(), source("scripts/install-packages"));
        return run({groups, {{"PATH", root / "bin"}, {"CXX", ""}, {"CXXFLAGS", ""}, {"CONDA_PREFIX", conda}}});
    }
    std::string apt_log() const { return read_file(root / "log"); }

    Folder root;
};

TEST_F(InstallPackages, AsksTheCompilersForTheirVersions) {
    add("id", "echo 0");
    add("clang++", "echo 19.1.7");
    add_apt_that_lacks("gcc-*|libclang-*|cmake");
    EXPECT_EQ(install({"build", "fuzz"}).status, 0);
    EXPECT_THAT(apt_log(), HasSubstr("recommends cmake\n"));
    EXPECT_THAT(apt_log(), HasSubstr("recommends gcc-14-plugin-dev libclang-rt-19-dev\n"));
}

TEST_F(InstallPackages, UsesSudoOnlyIfItIsAllowed) {
    add_apt_that_lacks("cmake");
    add("sudo", "exit 1");
    EXPECT_EQ(install({"build"}).status, 0);
    EXPECT_EQ(apt_log(), "");
    add("sudo", R"([ "$1" = -n ] || "$@")");
    EXPECT_EQ(install({"build"}).status, 0);
    EXPECT_THAT(apt_log(), HasSubstr("recommends cmake\n"));
}

TEST_F(InstallPackages, InstallsNothingForCondasCompiler) {
    add("id", "echo 0");
    add_apt_that_lacks("*");
    EXPECT_EQ(install({"build"}, root.path()).status, 0);
    EXPECT_EQ(apt_log(), "");
}

TEST_F(InstallPackages, NamesAllThatIsMissingWhereItCannotInstall) {
    add_compiler_that_lacks("zmq.hpp");
    fs::remove(root / "bin/ninja");
    const Outcome outcome = install({"build"});
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, HasSubstr("cannot find or install <zmq.hpp> (Debian: cppzmq-dev)"));
    EXPECT_THAT(outcome.err, HasSubstr("cannot find or install ninja (Debian: ninja-build)"));
    EXPECT_THAT(outcome.err, Not(HasSubstr("cmake")));
}

TEST_F(InstallPackages, GoesOnWithoutAnOptionalLibraryUnlessTheTestsAreWanted) {
    add_compiler_that_lacks("metis.h");
    const Outcome outcome = install({"build"});
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.err, HasSubstr("going on without <metis.h>"));
    EXPECT_THAT(install({"build", "test"}).err, HasSubstr("cannot find or install <metis.h>"));
}

}  // namespace
}  // namespace tidemark::test
