// A call of the model for every LP in turn.
#pragma once

#include <cstdint>
#include <limits>

namespace tidemark::kernel {

// Each call gives an answer. A round's is the model's, and a finalisation's is whether the LP had nothing left to do.
struct Pass {
    enum class Kind : std::uint8_t { initialisation, round, finalisation };

    Kind kind;
    double now = 0;

    // That of its key.
    double time() const { return kind == Kind::round ? now : 0; }
    // Finalisation's output follows every event's, and so lies in no span of time that a reader may ask for.
    double output_time() const { return kind == Kind::finalisation ? std::numeric_limits<double>::infinity() : time(); }
};

}  // namespace tidemark::kernel
