// Handlers that call functions with no state of their own. Only the kinds that begin with "own" hand them no way to
// shared memory.
#include <array>
#include <utility>

#include "kinds.h"
#include "plain.h"

namespace {

PureList* shared_list = pure_list();
long cells[4];
const PureView constant_view{cells, 4};

void own_list(Hopper* lp) {
    if (lp->own == nullptr || lp->events % 100 == 0)
        pure_free(static_cast<PureList*>(std::exchange(lp->own, pure_list())));
    show(lp, pure_push(static_cast<PureList*>(lp->own), lp->events));
}

void own_cells(Hopper* lp) {
    auto& mine = own<std::array<long, 4>>(lp);
    const PureView view{mine.data(), mine.size()};
    show(lp,
         pure_touch(&view) + pure_touch_copy(view) + pure_touch_cells(mine.data(), 2) + pure_apply([] { return 1L; }));
}

void shared_nodes(Hopper* lp) { show(lp, seldom(lp) ? pure_push(shared_list, lp->events) : 0); }

void views(Hopper* lp) {
    auto& view = own<PureView>(lp) = {cells, 4};
    const PureView local{cells, 2};
    ++cells[lp->me % 4];
    if (seldom(lp)) show(lp, pure_touch(&view));
    if (seldom(lp)) show(lp, pure_touch(&local));
    if (seldom(lp)) show(lp, pure_touch(&constant_view));
    if (seldom(lp)) show(lp, pure_touch_copy(local));
    show(lp, seldom(lp) ? pure_touch_cells(cells, 4) : 0);
}

void callback(Hopper* lp) { show(lp, seldom(lp) ? pure_apply(plain_next) : 0); }

}  // namespace

int main(int /*argc*/, char** argv) {
    return run_kind({{"own_list", own_list},
                     {"own_cells", own_cells},
                     {"shared_nodes", shared_nodes},
                     {"views", views},
                     {"callback", callback}},
                    argv[1]);
}
