// Runs one case of a program in this folder.
#pragma once

#include "support/every_scheduler.h"

namespace tidemark::test {

inline Command model(const std::string& program, const std::string& name, unsigned period = 1) {
    return {{built("tests/cases/case-" + program), name, "--period", std::to_string(period)}};
}

}  // namespace tidemark::test
