// The models of timed.cpp, as commands.
#pragma once

#include "support/every_scheduler.h"

namespace tidemark::test {

inline Command timed(std::vector<std::string> words) {
    words.insert(words.begin(), built("tests/kernel/events/timed"));
    return {words};
}

}  // namespace tidemark::test
