#include "kernel/schedulers/bound/crew.h"

#include "common/complain.h"
#include "kernel/core/crash_guard.h"

namespace tidemark::kernel {
namespace {

// The other workers cannot be brought to rest without this one. The daemon still writes all that was committed.
[[noreturn]] void give_up(const std::string& what, const std::exception& failure) {
    complain(what + (dynamic_cast<const std::bad_alloc*>(&failure) != nullptr ? "out of memory" : failure.what()));
    std::_Exit(status_failed);
}

}  // namespace

Crew::Crew(const World& world, unsigned threads)
    : binding_(world.lps, threads),
      channels_(threads),
      board_(threads),
      with_main_(threads + 1),
      among_workers_(threads) {
    for (std::uint32_t index = 0; index < threads; ++index)
        workers_.emplace_back(world, binding_, channels_, board_, index);
}

Crew::~Crew() {
    dismissed_ = true;
    if (!threads_.empty()) with_main_.arrive_and_wait();
}

void Crew::start_threads() {
    const OutsideSignalsBlocked blocked;
    try {
        for (Worker& worker : workers_) threads_.emplace_back([this, &worker] { work(worker); });
    } catch (const std::exception& failure) {
        give_up("cannot start " + std::to_string(workers_.size()) + " threads: ", failure);
    }
}

Verdict Crew::speculate(double horizon) {
    horizon_ = horizon;
    if (threads_.empty()) start_threads();
    tidemark_speculate();
    with_main_.arrive_and_wait();
    with_main_.arrive_and_wait();
    tidemark_settle();
    return verdict_;
}

void Crew::work(Worker& worker) try {
    const SignalStack stack;
    for (with_main_.arrive_and_wait(); !dismissed_; with_main_.arrive_and_wait()) {
        const Verdict verdict = worker.speculate(horizon_);
        if (&worker == &workers_.front()) verdict_ = verdict;
        among_workers_.arrive_and_wait();
        worker.come_to_rest(verdict.gvt);
        with_main_.arrive_and_wait();
    }
} catch (const std::exception& failure) {
    give_up("", failure);
}

Tally Crew::tally() const {
    Tally sum;
    for (const Worker& worker : workers_) sum.add(worker.tally());
    return sum;
}

}  // namespace tidemark::kernel
