// The C library's random numbers. In a handler they come from one stream of the LP's, which lives in its heap.
// Elsewhere they are the C library's own. This file is linked only into a model that calls one of them.
#include <array>
#include <cstdlib>
#include <tidemark/random.hpp>

#include "common/library_scope.h"
#include "common/replace.h"
#include "kernel/execution/executor.h"
#include "kernel/lp/extras.h"

using namespace tidemark;
using namespace tidemark::kernel;

namespace {

// What `main` last gave to srand or its kin. C says that to give nothing is to give 1.
constinit std::uint64_t seed_from_main = 1;

bool in_handler() { return Executor::running() != nullptr && !LibraryScope::active(); }

// The LP is mixed in, or the usual srand(42) in every LP would make them all draw the same numbers.
Random stream_for(std::uint64_t model_seed) {
    const Executor& executor = Executor::current();
    return {Random(executor.seed(), model_seed)(), index_of(executor.self())};
}

Random& stream() {
    Heap& heap = Executor::current().state().heap;
    return Executor::current().with_memory([&]() -> Random& {
        Random*& made = Extras::of(heap).rand;
        if (made == nullptr) made = Extras::make_stream(heap, stream_for(seed_from_main));
        return logged(*made);
    });
}

std::uint64_t draw(int bits) { return stream()() >> (64 - bits); }

// Returns whether the seed was an LP's.
bool take_seed(std::uint64_t seed) {
    if (in_handler()) {
        stream() = stream_for(seed);
    } else {
        seed_from_main = seed;
    }
    return in_handler();
}

void refuse_in_handler(const char* cause) {
    if (in_handler()) Executor::current().fail(cause);
}

}  // namespace

// Weak, so that a model may have its own function of the same name.
#define REPLACE(Result, name, parameters)                                           \
    extern "C" [[gnu::weak]] Result tidemark_rand_##name parameters __asm__(#name); \
    Result tidemark_rand_##name parameters
#define REAL(name) TIDEMARK_REAL_AS(decltype(&::name), name)

static_assert(RAND_MAX == INT32_MAX);

REPLACE(int, rand, ()) { return in_handler() ? static_cast<int>(draw(31)) : REAL(rand)(); }
REPLACE(long, random, ()) { return in_handler() ? static_cast<long>(draw(31)) : REAL(random)(); }
REPLACE(long, lrand48, ()) { return in_handler() ? static_cast<long>(draw(31)) : REAL(lrand48)(); }
REPLACE(long, mrand48, ()) { return in_handler() ? static_cast<std::int32_t>(draw(32)) : REAL(mrand48)(); }
REPLACE(double, drand48, ()) { return in_handler() ? static_cast<double>(draw(48)) * 0x1p-48 : REAL(drand48)(); }

REPLACE(void, srand, (unsigned seed)) {
    if (!take_seed(seed)) REAL(srand)(seed);
}

REPLACE(void, srandom, (unsigned seed)) {
    if (!take_seed(seed)) REAL(srandom)(seed);
}

REPLACE(void, srand48, (long seed)) {
    if (!take_seed(static_cast<std::uint64_t>(seed))) REAL(srand48)(seed);
}

// An LP's stream does not fit in 48 bits, so what this returns in a handler is a seed drawn from the old stream.
REPLACE(unsigned short*, seed48, (unsigned short* words)) {
    static constinit thread_local std::array<unsigned short, 3> previous{};
    const std::uint64_t seed = words[0] | std::uint64_t{words[1]} << 16 | std::uint64_t{words[2]} << 32;
    if (in_handler()) {
        for (unsigned short& word : previous) word = static_cast<unsigned short>(draw(16));
    }
    return take_seed(seed) ? previous.data() : REAL(seed48)(words);
}

// These would swap the generator of the whole process.

REPLACE(void, lcong48, (unsigned short* parameters)) {
    refuse_in_handler("it called lcong48, which cannot be used in a handler; use srand48");
    REAL(lcong48)(parameters);
}

REPLACE(char*, initstate, (unsigned seed, char* state, std::size_t size)) {
    refuse_in_handler("it called initstate, which cannot be used in a handler; use srandom or initstate_r");
    take_seed(seed);
    return REAL(initstate)(seed, state, size);
}

REPLACE(char*, setstate, (char* state)) {
    refuse_in_handler("it called setstate, which cannot be used in a handler; use srandom or setstate_r");
    return REAL(setstate)(state);
}
