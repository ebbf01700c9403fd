#include "kernel/schedulers/crew/crew.h"

#include "common/complain.h"
#include "kernel/core/crash_guard.h"

namespace tidemark::kernel {
namespace {

// The other workers cannot be brought to rest without this one. The daemon still writes all that was committed.
[[noreturn]] void give_up(const std::string& what, const std::exception& failure) {
    complain(what + (dynamic_cast<const std::bad_alloc*>(&failure) != nullptr ? "out of memory" : failure.what()));
    std::_Exit(status_failed);
}

Binding::Block numbers_here(const Binding& binding, const Network* network) {
    return binding.workers_of(network != nullptr ? network->rank() : 0);
}

}  // namespace

Crew::Crew(const World& world, const Binding& binding, Scheduler scheduler, Network* network)
    : board_(numbers_here(binding, network).count, network != nullptr),
      binding_(binding),
      numbers_(numbers_here(binding, network)),
      channels_(numbers_.count + (network != nullptr ? 1 : 0)),
      with_main_(numbers_.count + 1),
      among_workers_(numbers_.count) {
    if (network != nullptr) relay_.emplace(*network, binding, channels_, board_);
    for (std::uint32_t index = 0; index < numbers_.count; ++index)
        workers_.push_back(
            scheduler({world, binding, numbers_, index, channels_, board_, index == 0 && relay_ ? &*relay_ : nullptr}));
    for (std::uint32_t lp = 0; lp < world.lps; ++lp) {
        if (runs(LpId{lp})) worker_of(LpId{lp}).add_lp(LpId{lp});
    }
}

Crew::~Crew() {
    dismissed_ = true;
    if (!threads_.empty()) with_main_.arrive_and_wait();
}

void Crew::start_threads() {
    const OutsideSignalsBlocked blocked;
    try {
        for (const auto& worker : workers_) threads_.emplace_back([this, &worker] { work(*worker); });
    } catch (const std::exception& failure) {
        give_up("cannot start " + std::to_string(workers_.size()) + " threads: ", failure);
    }
}

Verdict Crew::speculate(const Turn& turn) {
    turn_ = turn;
    std::fegetenv(&floating_point_);
    if (threads_.empty()) start_threads();
    with_main_.arrive_and_wait();
    with_main_.arrive_and_wait();
    return verdict_;
}

void Crew::work(Worker& worker) try {
    const SignalStack stack;
    for (with_main_.arrive_and_wait(); !dismissed_; with_main_.arrive_and_wait()) {
        std::fesetenv(&floating_point_);
        const Verdict verdict = worker.speculate(turn_);
        if (&worker == workers_.front().get()) verdict_ = verdict;
        among_workers_.arrive_and_wait();
        if (relay_) {
            if (&worker == workers_.front().get()) relay_->come_to_rest();
            among_workers_.arrive_and_wait();
        }
        worker.come_to_rest(verdict.gvt);
        with_main_.arrive_and_wait();
    }
} catch (const std::exception& failure) {
    give_up("", failure);
}

double Crew::last_committed_time() const {
    double last = 0;
    for (const auto& worker : workers_) last = std::max(last, worker->last_committed_time());
    return last;
}

Tally Crew::tally() const {
    Tally sum;
    for (const auto& worker : workers_) sum.add(worker->tally());
    return sum;
}

}  // namespace tidemark::kernel
