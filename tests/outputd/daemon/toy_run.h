// Runs of the toy engine, with each kernel in a process of its own.
#pragma once

#include <sstream>

#include "shm/control.h"
#include "shm/rendezvous.h"
#include "support/outcome.h"

namespace tidemark::test {

using Variables = std::map<std::string, std::string>;

class ToyRun {
public:
    // `variables` go to every kernel. Those of the model also go to the sequential run.
    ToyRun(unsigned count, Variables variables) : count_(count), variables_(std::move(variables)) {}

    // A name that no other test is using.
    ToyRun& named() {
        variables_["ENGINE_RUN"] = mail_.path().filename();
        return *this;
    }

    Command kernel(unsigned index) const {
        return Command{{built("tests/outputd/toy-engine")}, variables_}
            .with("ENGINE_COUNT", std::to_string(count_))
            .with("ENGINE_INDEX", std::to_string(index))
            .with("ENGINE_MAIL", mail_.path());
    }
    Process& start(unsigned index) { return start(index, kernel(index)); }
    Process& start(unsigned index, const Command& command) {
        return kernels_.try_emplace(index, command, work_.path()).first->second;
    }
    void start_all() {
        for (unsigned index = 0; index < count_; ++index) start(index);
    }
    Process& operator[](unsigned index) { return kernels_.at(index); }

    // For ENGINE_HOLD.
    bool holds(unsigned index) const {
        return eventually([&] { return is_symlink(mail_ / ("holding" + std::to_string(index))); });
    }
    void release() const { fs::create_symlink("yes", mail_ / "go0"); }

    Outcome outcome_of(unsigned index) {
        Process& process = kernels_.at(index);
        Outcome outcome{process.wait(), process.out(), process.err(), {}, {}};
        for (const auto& file : fs::directory_iterator(work_.path()))
            outcome.files[file.path().filename()] = read_file(file);
        return outcome;
    }

    Outcome sequential() const {
        Command command{{built("tests/outputd/toy-engine")}};
        for (const auto& [name, value] : variables_) {
            if (name.starts_with("ENGINE_") && name != "ENGINE_HOLD") command.variables[name] = value;
        }
        return run(command);
    }

    // The records that kernel 0 counted.
    std::pair<std::size_t, std::size_t> committed_and_cancelled() const {
        std::pair<std::size_t, std::size_t> counts;
        std::istringstream(read_symlink(mail_ / "counts0").string()) >> counts.first >> counts.second;
        return counts;
    }

    testing::AssertionResult others_end_in_silence() {
        for (auto& [index, process] : kernels_) {
            if (index == 0 || (process.wait() == 0 && process.out().empty() && process.err().empty())) continue;
            return testing::AssertionFailure() << "kernel " << index << ": " << process.out() << process.err();
        }
        return testing::AssertionSuccess();
    }

    // Kernel 0 has the sequential outcome although output was cancelled, and the others have none.
    testing::AssertionResult matches_sequential() {
        if (auto silent = others_end_in_silence(); !silent) return silent;
        if (auto equal = same(sequential(), outcome_of(0)); !equal) return equal;
        return testing::AssertionResult(committed_and_cancelled().second > 0) << "nothing was cancelled";
    }

private:
    unsigned count_;
    Variables variables_;
    Folder mail_, work_;
    std::map<unsigned, Process> kernels_;
};

// The folders in /proc of the daemons that the kernels of one run have started.
inline std::vector<fs::path> daemons_of(const Command& kernel) {
    const std::string mark = "ENGINE_MAIL=" + kernel.variables.at("ENGINE_MAIL");
    std::vector<fs::path> found;
    for (const fs::path& process : fs::directory_iterator("/proc")) {
        if (read_file(process / "comm").starts_with("tidemark-output") &&
            read_file(process / "environ").find(mark) != std::string::npos) {
            found.push_back(process);
        }
    }
    return found;
}

// Connects as `nobody`. Only root can.
inline bool refuses_another_user(const std::string& address) {
    constexpr uid_t nobody = 65534;
    if (seteuid(nobody) != 0) return false;
    const shm::Control control(shm::connect_to(address));
    if (seteuid(0) != 0 || control.socket() < 0) return false;
    const auto answer = control.receive();
    return answer && answer->envelope.signal == shm::Signal::refused && answer->envelope.number == EACCES;
}

// What the sequential run prints on stdout before this time step.
inline std::string before_step(const Outcome& sequential, int step) {
    return sequential.out.substr(0, sequential.out.find("stage 0, time " + std::to_string(step) + ","));
}

inline std::string last_line(const std::string& text) { return text.substr(text.rfind('\n', text.size() - 2) + 1); }

}  // namespace tidemark::test
