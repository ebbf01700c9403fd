// An LP and pending events as bytes for another rank.
#pragma once

#include <span>

#include "kernel/base/packer.h"
#include "kernel/lp/lp.h"

namespace tidemark::kernel {

// All of an LP at rest but the pages of its heap.
struct LpImage {
    LpId id;
    bool can_end;
    LpState state;

    static LpImage of(LpId id, const Lp& lp) { return {id, lp.can_end, lp.state}; }
    void apply_to(Lp& lp) const {
        lp.can_end = can_end;
        lp.state = state;
    }
};

void write_events(Packer& out, std::span<const Event* const> events);
void read_events(Unpacker& in, const std::function<void(const Key&, const Content&)>& accept);

}  // namespace tidemark::kernel
