// The model of studied.cpp, as a command.
#pragma once

#include "support/every_scheduler.h"

namespace tidemark::test {

inline Command studied(const std::string& habit, std::vector<std::string> words = {}) {
    words.insert(words.begin(), built("tests/kernel/study/studied"));
    return Command{words}.with("HABIT", habit);
}

// The model makes a file when it has come to the run that never ends.
inline Outcome interrupted(const Command& command) {
    Process process(command);
    EXPECT_TRUE(eventually([&] { return fs::exists(process.folder() / "hanging"); }));
    const std::size_t printed = process.out_size();
    EXPECT_TRUE(eventually([&] { return process.out_size() > printed + 10'000; }));
    kill(-process.id(), SIGINT);
    return finish(process);
}

}  // namespace tidemark::test
