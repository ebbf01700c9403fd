// Makes the LPs and KPs of a ROSS model, and gives the LPs their types.
#include <dlfcn.h>

#include <map>

#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/ross/layout.h"
#include "kernel/run/settings.h"

extern unsigned nkp_per_pe;

namespace tidemark::ross {

constinit Layout layout;

namespace {

constinit tw_rng_stream* all_streams = nullptr;

tw_lp& lp_with_id(tw_lpid id, const char* function) {
    if (id >= layout.lp_count || layout.lps[id] == nullptr)
        refuse("%s: there is no LP %lu; tw_define_lps has made %lu", function, id, layout.lp_count);
    return *layout.lps[id];
}

// With one rank, the two differ only in the KPs.
void map_in_order() {
    for (tw_kpid id = 0; id < layout.kp_count; ++id) tidemark_ross_add_kp(id);
    const tw_lpid per_kp = (layout.lp_count + layout.kp_count - 1) / layout.kp_count;
    for (tw_lpid id = 0; id < layout.lp_count; ++id) {
        tidemark_ross_add_lp(id, id);
        tw_lp_onkp(layout.lps[id], g_tw_kp[g_tw_mapping == LINEAR ? id / per_kp : id % layout.kp_count]);
    }
}

void make_streams() {
    layout.streams = g_tw_nRNG_per_lp;
    all_streams = make_zeroed<tw_rng_stream>(layout.lp_count * layout.streams, "random streams");
    for (tw_lpid id = 0; id < layout.lp_count; ++id) {
        tw_lp& lp = lp_with_id(id, "the custom mapping");
        lp.rng = all_streams + id * layout.streams;
        for (unsigned i = 0; i < layout.streams; ++i)
            tw_rand_initial_seed(&lp.rng[i], lp.gid * layout.streams + i, nullptr);
    }
}

template <class Function>
bool is_size(Function* member) {
    Dl_info unused{};
    return member != nullptr && dladdr(reinterpret_cast<void*>(member), &unused) == 0;
}

// A model from before ROSS had commit handlers gives its last three members one place too early.
tw_lptype* in_todays_order(tw_lptype* type, tw_lpid id) {
    if (type->state_sz != 0) return type;
    if (is_size(type->final)) refuse("the tw_lptype of LP %lu lacks the members pre_run and commit", id);
    if (!is_size(type->map)) return type;
    auto* moved = make_zeroed<tw_lptype>(1, "a type");
    *moved = {type->init, type->pre_run, type->event, type->revent, nullptr, nullptr, nullptr, 0};
    moved->final = reinterpret_cast<final_f>(reinterpret_cast<void*>(type->commit));
    moved->state_sz = reinterpret_cast<size_t>(type->map);
    return moved;
}

}  // namespace

void check_lps() {
    if (layout.lps == nullptr) refuse("tw_run was called before tw_define_lps");
    if (g_tw_mapping == CUSTOM && g_tw_custom_lp_global_to_local_map == nullptr)
        refuse("the mapping is CUSTOM, but g_tw_custom_lp_global_to_local_map is not set");
    std::map<tw_lptype*, tw_lptype*> types;
    for (tw_lpid id = 0; id < layout.lp_count; ++id) {
        tw_lp& lp = lp_with_id(id, "the custom mapping");
        if (lp.kp == nullptr) refuse("LP %lu has no KP; call tw_lp_onkp", id);
        if (lp.type == nullptr) refuse("LP %lu has no type; call tw_lp_settype or tw_lp_setup_types", id);
        if (layout.streams != 0 && lp.rng != all_streams + id * layout.streams)
            refuse("main has replaced the rng of LP %lu; set g_tw_rng_default to 0 first", id);
        tw_lptype*& checked = types[lp.type];
        if (checked == nullptr) checked = in_todays_order(lp.type, id);
        lp.type = checked;
    }
}

}  // namespace tidemark::ross

using namespace tidemark::ross;

void tw_define_lps(tw_lpid count, size_t message_size) {
    using tidemark::kernel::max_lps;
    if (g_tw_synchronization_protocol == NO_SYNCH) refuse("tw_define_lps was called before tw_init");
    if (count == 0 || count > max_lps) refuse("tw_define_lps was given %lu LPs; expected 1 to %lu", count, max_lps);
    if (g_tw_nkp == 1) g_tw_nkp = nkp_per_pe;
    if (g_tw_nkp == 0) refuse("the model has no KPs; --nkp must be 1 or more");
    g_tw_nlp = g_tw_total_lps = layout.lp_count = count;
    g_tw_msg_sz = message_size;
    layout.kp_count = g_tw_nkp;
    g_tw_kp = make_zeroed<tw_kp*>(layout.kp_count, "KPs");
    layout.lps = make_zeroed<tw_lp*>(count, "LPs");
    if (g_tw_mapping == CUSTOM && g_tw_custom_initial_mapping == nullptr)
        refuse("the mapping is CUSTOM, but g_tw_custom_initial_mapping is not set");
    g_tw_mapping == CUSTOM ? g_tw_custom_initial_mapping() : map_in_order();
    if (g_tw_rng_default == 1) make_streams();
}

void tidemark_ross_add_kp(tw_kpid id) {
    if (id >= layout.kp_count) refuse("tw_kp_onpe: there is no KP %lu; g_tw_nkp was %lu", id, layout.kp_count);
    if (g_tw_kp[id] == nullptr) g_tw_kp[id] = new tw_kp{id, g_tw_pe, 0};
}

void tidemark_ross_add_lp(tw_lpid id, tw_lpid gid) {
    if (id >= layout.lp_count)
        refuse("tw_lp_onpe: there is no LP %lu; tw_define_lps has made %lu", id, layout.lp_count);
    if (layout.lps[id] != nullptr) refuse("tw_lp_onpe was called twice for LP %lu", id);
    layout.lps[id] = new tw_lp{id, gid, g_tw_pe, nullptr, nullptr, nullptr, nullptr};
}

void tw_lp_onkp(tw_lp* lp, tw_kp* kp) {
    if (lp == nullptr || kp == nullptr) refuse("tw_lp_onkp must follow tw_lp_onpe and tw_kp_onpe");
    lp->kp = kp;
    ++kp->lp_count;
}

void tw_lp_settype(tw_lpid id, tw_lptype* type) {
    if (layout.has_begun) refuse("tw_lp_settype was called after tw_run; a handler can set lp->type");
    lp_with_id(id, "tw_lp_settype").type = type;
}

void tw_lp_setup_types() {
    if (g_tw_lp_types == nullptr || g_tw_lp_typemap == nullptr)
        refuse("tw_lp_setup_types needs g_tw_lp_types and g_tw_lp_typemap");
    for (tw_lpid id = 0; id < layout.lp_count; ++id)
        tw_lp_settype(id, &g_tw_lp_types[g_tw_lp_typemap(lp_with_id(id, "tw_lp_setup_types").gid)]);
}

void tw_pe_settype(const tw_petype* type) { g_tw_pe->type = *type; }
