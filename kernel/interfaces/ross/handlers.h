// Calls the handlers of a ROSS model's LPs. This code is instrumented, because a model may change what it reads.
#pragma once

#include <tidemark/ross/ross.h>

namespace tidemark::ross {

// What the interface keeps in an LP's heap. The LP's streams and its state follow it.
struct alignas(16) Slot {
    tw_lp* lp;
    double last_time;  // of its events
};

Slot* make_slot(tw_lpid id);

// Returns whether the LP has a pre-run handler.
bool call_init(const Slot& slot);
void call_pre_run(const Slot& slot);
void call_event(Slot& slot, double now, void* message);
void call_final(const Slot& slot);

// The id of the LP with this global id.
tw_lpid id_of(tw_lpid gid);

// ROSS keeps the time for each KP, so after the events an LP's is that of the last one in its KP.
void make_room_for_last_times();
void leave_last_time(const Slot& slot);
double last_time_of(const tw_lp& lp);

}  // namespace tidemark::ross
