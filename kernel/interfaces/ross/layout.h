// What `main` has set up for a run. It does not change while events run.
#pragma once

#include <tidemark/ross/ross.h>

#include "kernel/interfaces/refuse.h"

namespace tidemark::ross {

using kernel::refuse;

struct Layout {
    tw_lp** lps = nullptr;  // by id, as `main` made them
    tw_lpid lp_count = 0;
    tw_kpid kp_count = 0;
    unsigned streams = 0;  // of each LP
    size_t message_size = 0;
    double end = 0;
    bool has_begun = false;
};

extern Layout layout;

template <class Item>
Item* make_zeroed(size_t count, const char* purpose) {
    return static_cast<Item*>(tw_calloc(TW_LOC, purpose, sizeof(Item), count));  // NOLINT(bugprone-sizeof-expression)
}

// Gives every LP a type that can run, or refuses.
void check_lps();

}  // namespace tidemark::ross
