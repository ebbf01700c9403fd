#include "kernel/check/checker.h"

#include <algorithm>

#include "common/complain.h"

namespace tidemark::kernel {
namespace {

constinit thread_local std::uint32_t fill = marker_fill;

// Also called after the kernel's own work in a handler, whose leftovers in the stack and the registers would differ
// from one execution to the next, and could end up in padding.
template <std::size_t words = 1024>
[[gnu::noinline, gnu::zero_call_used_regs("all")]] void fill_stack() {
    std::array<std::uint32_t, words> below;
    below.fill(fill);
    asm volatile("" : : "r"(below.data()) : "memory");
}

void fill_fresh(void* bytes, std::size_t size) {
    std::fill_n(static_cast<std::uint32_t*>(bytes), size / sizeof fill, fill);
    fill_stack();
}

// Leaves the same in the stack in every execution.
class StackFillingAccessor final : public SpeculativeAccessor {
public:
    explicit StackFillingAccessor(bool& reached_other_lp) : reached_other_lp_(reached_other_lp) { watch_all_heaps(); }

    bool call(Call& call) override { return tidy(SpeculativeAccessor::call(call)); }
    const void* read(const void* address, std::size_t size) override {
        return tidy(SpeculativeAccessor::read(address, size));
    }
    const void* read_text(const char* text, std::size_t limit) override {
        return tidy(SpeculativeAccessor::read_text(text, limit));
    }
    void* written(void* result) override { return tidy(SpeculativeAccessor::written(result)); }
    void update(Address address, std::uint64_t operand, std::uint8_t size, Operation operation) override {
        SpeculativeAccessor::update(address, operand, size, operation);
        fill_stack();
    }

private:
    void reach_other_lp() override { reached_other_lp_ = true; }

    template <class Result>
    static Result tidy(Result result) {
        fill_stack();
        return result;
    }

    bool& reached_other_lp_;
};

void append(Bytes& to, const void* bytes, std::size_t size) {
    to.insert(to.end(), static_cast<const std::byte*>(bytes), static_cast<const std::byte*>(bytes) + size);
}

void save(const LpState& state, Bytes& checkpoint) {
    checkpoint.resize(state.checkpoint_size());
    state.save(checkpoint.data());
}

}  // namespace

Checker::Guard::Guard(Checker& checker, const Key& key, Lp& lp) : AloneScope(key, lp) {
    checker.zeroed_states_[index_of(key.receiver)].clear();
    fill_stack();
}

Checker::Checker(const World& world)
    : Executor(world),
      zeroed_states_(world.lps),
      undecided_(world.lps),
      accessor_(std::make_unique<StackFillingAccessor>(reached_other_lp_)) {
    on_fresh_memory = fill_fresh;
    tidemark_on_replay(capture);
}

Checker::~Checker() {
    on_fresh_memory = nullptr;
    tidemark_on_replay(nullptr);
}

bool Checker::run(double horizon) {
    before_speculating();
    globals_.look();  // What ran alone was free to change them.
    accessor_->begin_phase(&versions_, this);
    const bool blocked = run_events(horizon);
    accessor_->changes().settle(Key::never(), true);
    return blocked;
}

bool Checker::run_events(double horizon) {
    while (!all_can_end() && !stop_from_outside.load(std::memory_order_relaxed) &&
           !accessor_->changes().wants_pause() && !world().memory().is_pressing()) {
        event_ = pending_.peek();
        if (event_ == nullptr || event_->key.time >= horizon) break;
        run_trials();
        judge();
        if (trials_[0].abandoned) {
            lp().state.restore(state_before_.data());
            return true;
        }
        pending_.pop();
        adopt(trials_[1], trials_[2]);
    }
    return false;
}

// A jump in place of a loop, so that each execution finds the same values in the registers that it saves on the stack.
void Checker::run_trials() {
    save(lp().state, state_before_);
    trial_number_ = 0;
    sigsetjmp(next_trial_, 0);
    run_trial();
    if (++trial_number_ < trials_.size()) siglongjmp(next_trial_, 1);
}

[[gnu::noinline]] void Checker::run_trial() {
    constexpr std::size_t deep = 8192;
    set_up_trial();
    tidemark_begin_event(index_of(event_->key.receiver), event_->key.time, event_->key.depth, TIDEMARK_REPLAY);
    Visit::begin(*this, event_->key, lp(), event_->type);
    running_heap = &lp().state.heap;
    Accessor::lend_to_event(payload_.data(), payload_.size());
    in_trial_ = running_trial_.abandoned = true;
    if (sigsetjmp(abandoned_, 0) == 0) {
        fill_stack<deep>();
        handle_in_trial();
    }
    in_trial_ = false;
    running_heap = nullptr;
    Visit::end();
    if (running_trial_.abandoned) after_abandoning();
    running_trial_.abandoned |= (tidemark_end_event().flags & TIDEMARK_NEEDS_ALONE) != 0;
    if (std::unique_ptr<AccessSet> access_set = accessor_->finish()) {
        running_trial_.access_set = *access_set;
        accessor_->changes().undo(std::move(access_set));
    }
    fill = marker_fill;
    save(lp().state, running_trial_.state);
    trials_.at(trial_number_) = running_trial_;
}

[[gnu::noinline]] void Checker::handle_in_trial() {
    try {
        running_trial_.voted = handle_guarded(*event_, payload_.data(), lp(), must_ask(lp()));
        running_trial_.is_void = was_void(*event_);
        running_trial_.abandoned = false;
    } catch (...) {  // It is thrown again when the event runs alone.
    }
}

[[gnu::noinline]] void Checker::set_up_trial() {
    fill = usual_fill;
    running_trial_.clear();
    payload_.clear();
    append(payload_, event_->payload(), event_->size);
    if (trial_number_ == 0) return;
    if (events_ % globals_.interval() == 0) changed_by_.at(trial_number_ - 1) = globals_.look();
    if (trial_number_ == 1) return lp().state.restore(state_before_.data());
    fill = 0;
    Bytes& zeroed = zeroed_states_[index_of(event_->key.receiver)];
    if (zeroed.empty()) zeroed = with_zeros_for_fill(state_before_);
    lp().state.restore(zeroed.data());
    if (const auto found = zeroed_payloads_.find(event_); found != zeroed_payloads_.end()) payload_ = found->second;
}

void Checker::judge() {
    const auto& [first, second, third] = trials_;
    const auto [changed_at_first, changed_again] = std::exchange(changed_by_, {});
    const char* hidden = difference_in_behaviour(first, second);
    const char* unwritten = difference_in_behaviour(second, third);
    if (unwritten == nullptr) unwritten = difference_in_bytes(second, third, true);
    if (const char* stored = difference_in_bytes(first, second, false); hidden == nullptr && stored != nullptr) {
        // If only the first stands apart and no global has changed, its padding holds leftovers of a first-time set-up.
        if (unwritten != nullptr || changed_at_first != nullptr || globals_.look() != nullptr) hidden = stored;
    }
    if (hidden != nullptr) {
        fail(std::string(hidden) +
             " differed when it was undone and repeated, so it depends on something outside its " +
             "LP, such as a global or static variable of code that is not instrumented");
    }
    if (unwritten != nullptr) {
        fail(std::string(unwritten) + " differed when it was repeated with other bytes in unwritten memory, so it " +
             "probably reads an uninitialised value");
    }
    if (reached_other_lp_ && !std::exchange(warned_of_other_lp_, true)) {
        complain("warning: " + whereabouts() +
                 ": it used the memory of another LP, to which no event or global variable leads; " +
                 "in a parallel run that LP may be ahead, behind or on another rank");
    }
    if (changed_again == nullptr || std::exchange(warned_, true)) return;
    complain("warning: " + whereabouts() + ": it changed a global or static variable, which no rollback restores" +
             how_to_name(changed_again));
}

void Checker::adopt(const Trial& usual, const Trial& other) {
    const Key key = event_->key;
    lp().state.restore(usual.state.data());
    zeroed_states_[index_of(key.receiver)] = other.state;
    if (usual.voted) lp().can_end = true, vote(key.receiver);
    for (void* block : usual.freed) std::free(block);
    if (usual.access_set.bytes() != 0) {
        if (!usual.access_set.versioned.empty())
            accessor_->changes().receive(key, usual.access_set.notice(Notice::write));
        accessor_->changes().commit(std::make_unique<AccessSet>(usual.access_set));
    }
    accessor_->changes().collect_fossils(key.successor());

    std::size_t at = 0;
    for (const auto& [its_key, type, size] : usual.sent) {
        const Event* event = pending_.add(its_key, {type, size, usual.payloads.data() + at});
        const auto zeroed = std::span(other.payloads).subspan(at, size);
        if (!std::ranges::equal(zeroed, std::span(usual.payloads).subspan(at, size)))
            zeroed_payloads_[event].assign(zeroed.begin(), zeroed.end());
        at += size;
    }

    tidemark_begin_event(index_of(key.receiver), key.time, key.depth, TIDEMARK_SPECULATIVE);
    const std::byte* bytes = usual.output.data();
    for (const auto& [stream, size] : usual.written) {
        if (size == 0) std::fflush(stream);
        std::fwrite(std::exchange(bytes, bytes + size), 1, size, stream);
    }
    tidemark_end_event();
    tidemark_commit_before(key.time, key.depth, index_of(key.receiver));
    if (!usual.is_void) {
        last_time_ = key.time;
        ++events_;
        count_committed(event_->key);
    }
    release(event_);
}

void Checker::post(const Key& key, const Content& content) {
    const LibraryScope scope;
    const Event* event = pending_.add(key, content);
    if (content.size != 0)
        zeroed_payloads_[event] = with_zeros_for_fill({static_cast<const std::byte*>(content.payload), content.size});
}

void Checker::release(Event* event) {
    zeroed_payloads_.erase(event);
    pending_.release(event);
}

void Checker::require_alone(const char* /*reason*/) {
    if (in_trial_) siglongjmp(abandoned_, 1);
}

bool Checker::defer_free(void* block) {
    const LibraryScope scope;
    running_trial_.freed.push_back(block);
    fill_stack();
    return true;
}

void Checker::post(LpId receiver, double time, Tiebreak rest, Content content) {
    const LibraryScope scope;
    running_trial_.sent.push_back({Key::of(receiver, time, rest), content.type, content.size});
    append(running_trial_.payloads, content.payload, content.size);
    fill_stack();
}

void Checker::capture(FILE* stream, const void* bytes, std::size_t size) {
    const LibraryScope scope;
    Trial& trial = static_cast<Checker&>(current()).running_trial_;
    trial.written.push_back({stream, size});
    append(trial.output, bytes, size);
    fill_stack();
}

}  // namespace tidemark::kernel
