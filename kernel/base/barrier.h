// Where a fixed number of threads wait for each other.
#pragma once

#include <pthread.h>

namespace tidemark::kernel {

// Not std::barrier: it counts its sleepers in a global table, which rank 0's copy would overwrite on other ranks, and a
// sleeper would then never be woken.
class Barrier {
public:
    explicit Barrier(unsigned threads) { pthread_barrier_init(&barrier_, nullptr, threads); }
    ~Barrier() { pthread_barrier_destroy(&barrier_); }
    Barrier(const Barrier&) = delete;
    Barrier& operator=(const Barrier&) = delete;

    void arrive_and_wait() { pthread_barrier_wait(&barrier_); }

private:
    pthread_barrier_t barrier_{};
};

}  // namespace tidemark::kernel
