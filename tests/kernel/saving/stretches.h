// Runs a model as several processes, each of which resumes what the one before has saved.
#pragma once

#include <algorithm>

#include "support/outcome.h"

namespace tidemark::test {

inline constexpr int saved_and_stopped = 75;

class Stretches {
public:
    fs::path saves() const { return scratch_ / "saves"; }
    fs::path work() const { return scratch_ / "work"; }

    Command saving(const Command& command) const {
        return command.with("TIDEMARK_SAVE", saves()).with("TIDEMARK_RESUME", saves());
    }
    // The outcome of this process alone.
    Outcome go_on(const Command& command) {
        Outcome outcome = run(saving(command), work());
        const Outcome before = std::exchange(whole_, outcome);
        whole_.out.insert(0, before.out);
        whole_.err.insert(0, before.err);
        return outcome;
    }
    testing::AssertionResult pause(const Command& command, double time) {
        const Outcome outcome = go_on(command.with("TIDEMARK_PAUSE_AT", std::to_string(time)));
        if (outcome.status == saved_and_stopped) return testing::AssertionSuccess();
        return testing::AssertionFailure() << "status " << outcome.status << ": " << outcome.err;
    }
    // A save begins with its parts.
    bool has_unfinished_save() const {
        const fs::path save = saves() / "tidemark.save";
        const std::string bytes = fs::exists(save) ? read_file(save) : "";
        const std::string header = bytes.substr(0, bytes.find("\n\n"));
        return std::ranges::any_of(fs::directory_iterator(saves()), [&](const fs::path& path) {
            const std::string name = path.filename();
            return name.starts_with("tidemark.part-") && header.find(name) == std::string::npos;
        });
    }
    // Of all processes together. The statistics add up by themselves.
    const Outcome& whole() const { return whole_; }
    const Outcome& finish(const Command& command) { return go_on(command), whole_; }

private:
    Folder scratch_;
    Outcome whole_;
};

}  // namespace tidemark::test
