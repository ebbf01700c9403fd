// Moves the LPs of one rank, and their pending events, to rank 0 and back. Both sides are at rest.
#pragma once

#include "kernel/core/world.h"
#include "kernel/events/pending_set.h"
#include "kernel/network/parcel.h"

namespace tidemark::kernel {

// The receiver must cover the part of the Region that the LP's heap lies in.
void pack_lp(Packer& out, const Lp& lp);
void unpack_lp(Unpacker& in, Lp& lp);

// Empties `pending`. After the last set, call `end_events`.
void pack_events(Packer& out, PendingSet& pending);
void end_events(Packer& out);
void unpack_events(Unpacker& in, const std::function<void(const Key&, const Content&)>& accept);

}  // namespace tidemark::kernel
