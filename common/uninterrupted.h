// Marks a change to Tidemark's own structures inside a handler, which a signal must not abandon half way.
#pragma once

#include <atomic>

#include "common/library_scope.h"

namespace tidemark {

class Uninterrupted {
public:
    Uninterrupted() { std::atomic_signal_fence(std::memory_order_seq_cst); }
    ~Uninterrupted() { std::atomic_signal_fence(std::memory_order_seq_cst); }
    Uninterrupted(const Uninterrupted&) = delete;
    Uninterrupted& operator=(const Uninterrupted&) = delete;

private:
    LibraryScope scope_;
};

}  // namespace tidemark
