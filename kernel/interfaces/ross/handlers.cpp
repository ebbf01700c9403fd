#include "kernel/interfaces/ross/handlers.h"

#include <new>

#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/ross/layout.h"
#include "kernel/interfaces/ross/lp_table.h"

namespace tidemark::ross {
namespace {

constinit double* last_time_by_lp = nullptr;
constinit double* last_time_by_kp = nullptr;  // made when it is first needed

size_t aligned(size_t size) { return (size + alignof(Slot) - 1) / alignof(Slot) * alignof(Slot); }

void check_end() {
    if (g_tw_ts_end != layout.end) refuse("it changed g_tw_ts_end, which only main may do, before tw_run");
}

}  // namespace

Slot* make_slot(tw_lpid id) {
    tw_lp* lp = make_own_lp(id);
    const size_t streams_size = layout.streams * sizeof(tw_rng_stream);
    const size_t state_at = aligned(sizeof(Slot) + streams_size);
    const size_t state_size = lp->cur_state == nullptr ? lp->type->state_sz : 0;
    auto* block = static_cast<char*>(tw_calloc(TW_LOC, "an LP's state", state_at + state_size, 1));
    if (streams_size != 0) lp->rng = static_cast<tw_rng_stream*>(memcpy(block + sizeof(Slot), lp->rng, streams_size));
    if (state_size != 0) lp->cur_state = block + state_at;
    return new (block) Slot{lp, 0};
}

bool call_init(const Slot& slot) {
    tw_lp* lp = slot.lp;
    if (lp->type->init != nullptr) lp->type->init(lp->cur_state, lp);
    if (lp->id + 1 == layout.lp_count && lp->pe->type.post_lp_init != nullptr) lp->pe->type.post_lp_init(lp->pe);
    check_end();
    return lp->type->pre_run != nullptr;
}

void call_pre_run(const Slot& slot) {
    slot.lp->type->pre_run(slot.lp->cur_state, slot.lp);
    check_end();
}

// The commit handler follows at once, as in a sequential run of ROSS. Whatever it does rolls back with the event.
void call_event(Slot& slot, double now, void* message) {
    tw_lp* lp = slot.lp;
    slot.last_time = now;
    tw_bf bits{};
    if (lp->type->event == nullptr) refuse("its type has no event handler");
    lp->type->event(lp->cur_state, &bits, message, lp);
    if (lp->type->commit != nullptr) lp->type->commit(lp->cur_state, &bits, message, lp);
    check_end();
}

void call_final(const Slot& slot) {
    if (slot.lp->type->final != nullptr) slot.lp->type->final(slot.lp->cur_state, slot.lp);
    keep_for_main(slot.lp);
}

tw_lpid id_of(tw_lpid gid) {
    if (g_tw_mapping != CUSTOM) return gid;
    const tw_lp* lp = g_tw_custom_lp_global_to_local_map(gid);
    if (lp == nullptr) refuse("it sent an event to %lu, for which its custom mapping has no LP", gid);
    return lp->id;
}

void make_room_for_last_times() { last_time_by_lp = make_zeroed<double>(layout.lp_count, "times"); }

void leave_last_time(const Slot& slot) { last_time_by_lp[slot.lp->id] = slot.last_time; }

double last_time_of(const tw_lp& lp) {
    if (last_time_by_kp == nullptr) {
        last_time_by_kp = make_zeroed<double>(layout.kp_count, "times");
        for (tw_lpid id = 0; id < layout.lp_count; ++id) {
            double& latest = last_time_by_kp[layout.lps[id]->kp->id];
            latest = ROSS_MAX(latest, last_time_by_lp[id]);
        }
    }
    return last_time_by_kp[lp.kp->id];
}

}  // namespace tidemark::ross
