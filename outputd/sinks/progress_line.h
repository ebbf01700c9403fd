// The progress line on the daemon's stderr. The daemon draws it because it also writes the model's output, and so can
// take the line away first.
#pragma once

#include <string_view>

#include "shm/record.h"

namespace tidemark::outputd {

// Each sink on that terminal holds one. With none, the model writes there itself, and the line stays away.
class TerminalShare {
public:
    static bool needed_by(int descriptor);

    TerminalShare();
    ~TerminalShare();
    TerminalShare(const TerminalShare&) = delete;
    TerminalShare& operator=(const TerminalShare&) = delete;

    void before_writing(shm::Bytes bytes);
};

// Shows this text, unless the model has left a line unfinished. Empty text takes the line away.
void show_progress(std::string_view text);

}  // namespace tidemark::outputd
