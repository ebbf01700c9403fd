// The image of an LP, which is its checkpoint and its vote, and of pending events. Snapshots and migration use it.
#pragma once

#include <span>

#include "kernel/base/packer.h"
#include "kernel/events/pending_set.h"
#include "kernel/lp/lp.h"

namespace tidemark::kernel {

void write_image(Packer& out, const Lp& lp);
void read_image(Unpacker& in, Lp& lp);

// For another process these come first: they tell where the LP's heap lies. The Region there must cover that.
void write_layout(Packer& out, const Lp& lp);
void read_layout(Unpacker& in, Lp& lp);

void write_events(Packer& out, std::span<PendingSet* const> sets);
void read_events(Unpacker& in, const std::function<void(const Key&, const Content&)>& accept);

}  // namespace tidemark::kernel
