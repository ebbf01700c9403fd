// The first place at which a handler has read each thing that differs from run to run.
#pragma once

#include <array>
#include <string>

#include "kernel/execution/executor.h"
#include "plugin/contract.h"

namespace tidemark::kernel {

struct UnrepeatableRead {
    contract::Source source;
    const char* what;
    const char* place = nullptr;

    std::string warning() const {
        return std::string("warning: a handler reads ") + what + ", in " + place +
               ", so its results may differ from run to run";
    }
};

// Only events that run alone change it.
inline constinit std::array<UnrepeatableRead, 3> unrepeatable_reads{
    {{contract::Source::clock, "the clock"},
     {contract::Source::entropy, "the system's random numbers"},
     {contract::Source::process, "the process id"}}};

// The first one runs alone, so that a wrong guess is never named.
inline void note_unrepeatable(contract::Source source, const char* place) {
    for (UnrepeatableRead& read : unrepeatable_reads) {
        if (read.source != source || read.place != nullptr) continue;
        Executor::current().require_alone(place);
        read.place = place;
    }
}

}  // namespace tidemark::kernel
