// Runs of the ledger model, and the rule that holds under every fault.
#pragma once

#include <algorithm>
#include <csignal>

#include "../kernel/network/mpirun.h"

namespace tidemark::test {

// Far longer than any test waits.
inline const std::string for_ever = "1e12";

inline Command ledger(const std::string& end, const std::string& kind = "plain", std::size_t number = 0) {
    const Command model{{built("tests/faults/ledger"), end, kind, std::to_string(number)}};
    return model.under("bound").with("TIDEMARK_LOOKAHEAD", "0.25");
}

// One thread, and each scheduler on several.
inline std::map<std::string, Command> ways_to_run(const Command& model, unsigned threads = 2) {
    std::map<std::string, Command> ways{{"one thread", model.on_threads(1)},
                                        {"shuffled", model.on_threads(threads).under("auto").shuffled("1")}};
    for (const std::string name : {"bound", "shared", "conservative", "auto"})
        ways[name] = model.on_threads(threads).under(name);
    return ways;
}

inline pid_t daemon_of(const Process& run) { return run.family("tidemark-output").at(0); }

inline std::size_t peak_memory(pid_t process) {
    const std::string status = read_file("/proc/" + std::to_string(process) + "/status");
    return std::stoul(status.substr(status.find("VmHWM:") + 6)) << 10;
}

inline bool has_written(const Process& run, std::size_t bytes) {
    return eventually([&] { return run.out_size() >= bytes || run.ended(); }) && !run.ended();
}

// Its stdout is a pipe. One byte is passed on, and the rest goes through `filter` once the file `gate` exists.
inline Command with_stalled_reader(const Command& model, const fs::path& gate, const std::string& filter) {
    return model.with("GATE", gate)
        .in_shell(R"(exec "$@" > >(head -c 1; until [ -e "$GATE" ]; do sleep 0.02; done; )" + filter + ")");
}

// Whether all threads of the model and of its daemon come to be asleep, time after time.
inline bool comes_to_a_halt(const Process& run) {
    const auto is_asleep = [](pid_t process) {
        return std::ranges::all_of(
            fs::directory_iterator("/proc/" + std::to_string(process) + "/task"),
            [](const fs::path& thread) { return read_file(thread / "stat").find(") S ") != std::string::npos; });
    };
    const pid_t daemon = daemon_of(run);
    unsigned looks = 0;
    return eventually([&] { return (looks = is_asleep(run.id()) && is_asleep(daemon) ? looks + 1 : 0) == 10; });
}

// Once no process of the run is left. Its daemon may outlast the model.
inline Outcome remains_of(Process& run) {
    EXPECT_TRUE(eventually([&] { return run.ended() && run.family().empty(); }));
    return finish(run);
}

inline double last_time_in(const std::string& text) {
    return text.size() < 2 ? 0 : std::atof(text.c_str() + (text.rfind('\n', text.size() - 2) + 1));
}

enum class Cut : std::uint8_t { anywhere, between_calls, at_one_point };

// Whether each stream is a prefix of what `model` writes sequentially. At one point, no stream lacks a line that was
// written before one that another has.
inline testing::AssertionResult is_prefix(const Outcome& cut, Command model, Cut where = Cut::at_one_point) {
    std::map<std::string, std::string> streams = cut.files;
    streams["stdout"] = cut.out;
    double last = 0;
    for (const auto& [name, text] : streams) last = std::max(last, last_time_in(text));
    model.words.at(1) = std::to_string(last + (where == Cut::anywhere ? 10 : 0.001));
    Outcome whole = run(model.sequential());
    whole.files["stdout"] = whole.out;
    std::ptrdiff_t surplus = 0;
    for (const auto& [name, text] : streams) {
        if (!whole.files.at(name).starts_with(text)) return testing::AssertionFailure() << name << " has a wrong byte";
        if (where != Cut::anywhere && !text.empty() && !text.ends_with('\n'))
            return testing::AssertionFailure() << name << " ends inside a call, after " << text.size() << " bytes";
        surplus += (name == "stdout" ? 1 : -1) * std::ranges::count(text, '\n');
    }
    if (where != Cut::at_one_point || surplus == 0 || surplus == 1) return testing::AssertionSuccess();
    return testing::AssertionFailure() << "stdout has " << surplus << " more lines than the files";
}

// The whole rule, for a process that runs `model` in some way and has met a fault.
inline testing::AssertionResult ends_cleanly(Process& run, const Command& model, int status,
                                             const std::vector<std::string>& cause, Cut where = Cut::at_one_point) {
    const Outcome outcome = remains_of(run);
    if (auto result = refused(outcome, status, cause); !result) return result;
    return is_prefix(outcome, model, where);
}

// Runs a script of bash as root of its own mounts, with the command as "$@".
inline Command with_own_mounts(const Command& command, const std::string& script) {
    Command changed = command.in_shell(script);
    changed.words.insert(changed.words.begin(), {"unshare", "--map-root-user", "--mount"});
    return changed;
}

class SmallDisk : public testing::Test {
protected:
    void SetUp() override {
        if (run(with_own_mounts({}, "mount -t tmpfs none /dev/shm")).status != 0)
            GTEST_SKIP() << "this user cannot make mount namespaces";
    }
};

}  // namespace tidemark::test
