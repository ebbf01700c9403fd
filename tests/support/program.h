// The models of tests/programs, as commands.
#pragma once

#include "support/process.h"

namespace tidemark::test {

inline Command program(const std::string& name, std::vector<std::string> arguments = {}) {
    arguments.insert(arguments.begin(), built("tests/programs/" + name));
    return {arguments};
}

}  // namespace tidemark::test
