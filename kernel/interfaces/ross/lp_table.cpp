#include "kernel/interfaces/ross/lp_table.h"

#include "kernel/interfaces/ross/layout.h"

namespace tidemark::ross {
namespace {

constinit tw_rng_stream* first_streams = nullptr;
constinit uintptr_t* inverted_addresses = nullptr;  // 0 until the LP is initialised
constinit tw_lp** table = nullptr;
constinit bool is_filled = false;

}  // namespace

// A pointer to a stream that `main` has kept must not give the same numbers again, so those lose their seeds.
void prepare_lp_table() {
    inverted_addresses = make_zeroed<uintptr_t>(layout.lp_count, "LPs");
    table = make_zeroed<tw_lp*>(layout.lp_count, "LPs");
    first_streams = make_zeroed<tw_rng_stream>(layout.lp_count * layout.streams, "random streams");
    for (tw_lpid id = 0; id < layout.lp_count; ++id) {
        tw_rng_stream* streams = layout.lps[id]->rng;
        for (unsigned i = 0; i < layout.streams; ++i) {
            first_streams[id * layout.streams + i] = streams[i];
            streams[i] = {};
        }
    }
}

tw_lp* make_own_lp(tw_lpid id) {
    auto* lp = make_zeroed<tw_lp>(1, "an LP");
    *lp = *layout.lps[id];
    if (layout.streams != 0) lp->rng = first_streams + id * layout.streams;
    inverted_addresses[id] = ~reinterpret_cast<uintptr_t>(lp);
    if (is_filled) table[id] = lp;
    return lp;
}

tw_lp** own_lps() {
    if (is_filled) return table;
    is_filled = true;
    for (tw_lpid id = 0; id < layout.lp_count; ++id) {
        const uintptr_t inverted = inverted_addresses[id];
        table[id] = inverted != 0 ? reinterpret_cast<tw_lp*>(~inverted) : layout.lps[id];  // NOLINT(*-no-int-to-ptr)
    }
    return table;
}

// Other ranks keep their LPs' pages for `main` if shared memory points to any.
void keep_for_main(tw_lp* lp) {
    if (lp->id == 0) table[0] = lp;
}

}  // namespace tidemark::ross

using tidemark::ross::layout;

tw_lp* tw_getlp(tw_lpid id) {
    if (id >= layout.lp_count) tidemark::kernel::refuse("there is no LP %lu among the %lu", id, layout.lp_count);
    return g_tw_lp[id];
}

tw_lp* tw_getlocal_lp(tw_lpid gid) {
    return g_tw_mapping == CUSTOM ? g_tw_custom_lp_global_to_local_map(gid) : tw_getlp(gid);
}
