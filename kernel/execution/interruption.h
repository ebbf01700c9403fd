// Turns Ctrl-C and SIGTERM into a stop between two handlers, with all output so far written.
#pragma once

#include <chrono>
#include <string>

namespace tidemark::kernel {

// It leaves alone a signal that the model handles or ignores. A second signal ends the process at once.
class Interruption {
public:
    // So does the first, if the process is still there after `patience`: an event may never end.
    explicit Interruption(std::chrono::seconds patience);
    ~Interruption();
    Interruption(const Interruption&) = delete;
    Interruption& operator=(const Interruption&) = delete;

    static bool happened() { return signal() != 0; }
    static int signal();
    // Once the run has stopped and stdio has its streams: flushes them, and names the signal and what is kept.
    static void flush_and_explain(const std::string& kept = "all output up to that point is written");
    [[noreturn]] static void die();
};

}  // namespace tidemark::kernel
