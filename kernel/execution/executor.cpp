#include "kernel/execution/executor.h"

#include <cxxabi.h>
#include <tidemark/output.h>

#include <array>
#include <charconv>
#include <cmath>
#include <csignal>

#include "common/complain.h"
#include "kernel/execution/accessor.h"
#include "kernel/lp/extras.h"

namespace tidemark::kernel {
namespace {

[[noreturn]] void end_process(std::string_view cause) {
    std::fflush(nullptr);
    complain(cause);
    std::exit(status_failed);
}

}  // namespace

std::string to_text(double time) {
    std::array<char, 32> text{};
    return {text.data(), std::to_chars(text.data(), text.data() + text.size(), time).ptr};
}

std::string Executor::whereabouts() const {
    const std::string lp = "LP " + std::to_string(index_of(now_.receiver));
    if (run_state_ == RunState::initialising) return lp + " at time 0, in its initialisation";
    if (run_state_ == RunState::finalising) return lp + ", in its finalisation";
    if (run_state_ == RunState::in_action) return lp + " at time " + to_text(now_.time) + ", in an action at commit";
    if (run_state_ == RunState::in_round) return lp + " at time " + to_text(now_.time) + ", in OnGVT";
    return lp + " at time " + to_text(now_.time) + ", in an event of type " + world_.model.name_of(now_.type);
}

void Executor::fail(std::string_view cause) {
    require_alone("an error");
    LibraryScope::enter();
    tidemark_detach();
    const std::string line = whereabouts() + ": " + std::string(cause);
    Visit::end();
    std::fflush(nullptr);
    complain(line);
    // A debugger stops even at a signal that is ignored, and the handler's frames are still on the stack.
    struct sigaction ignore {};
    struct sigaction previous {};
    ignore.sa_handler = SIG_IGN;
    sigaction(SIGTRAP, &ignore, &previous);
    sigset_t trap{};
    sigaddset(&trap, SIGTRAP);
    pthread_sigmask(SIG_UNBLOCK, &trap, nullptr);
    std::raise(SIGTRAP);
    sigaction(SIGTRAP, &previous, nullptr);
    std::exit(status_failed);
}

bool Executor::vet_send(std::uint64_t receiver, double time, Content content) {
    if (run_state_ == RunState::finalising) return false;  // No event runs any more.
    if (run_state_ >= RunState::in_round) fail("it sent an event, which only an event handler may do");
    if (std::isnan(time)) fail("it sent an event whose time is not a number (NaN)");
    if (time < now_.time) fail("it sent an event into the past, to time " + to_text(time));
    if (receiver >= world_.lps) {
        fail("it sent an event to an unknown receiver, LP " + std::to_string(receiver) + "; the LPs are 0 to " +
             std::to_string(world_.lps - 1));
    }
    if (content.size > max_payload_size)
        fail("it sent a payload of " + std::to_string(content.size) + " bytes; the limit is 1 GiB");
    if (has_ticks_ && time < world_.end) {
        if (time != std::floor(time)) fail("it sent an event for time " + to_text(time) + ", which is no whole tick");
        if (time >= 0x1p53) fail("it sent an event for time " + to_text(time) + "; ticks are exact only below 2^53");
    }
    if (has_ticks_ && time < kept_until_ && (time != std::floor(time) || time >= 0x1p53)) note_ignored_time();
    if (run_state_ == RunState::initialising || receiver == index_of(now_.receiver)) return true;
    if (time >= now_.time + world_.lookahead) return true;
    fail("it sent an event of type " + world_.model.name_of(content.type) + " to LP " + std::to_string(receiver) +
         " for time " + to_text(time) + ", which breaks the lookahead of " + to_text(world_.lookahead));
}

// An execution that repeats another may have other leftovers in its padding.
void Executor::vet_pointers(std::uint64_t receiver, Content content) {
    if (receiver == index_of(self()) || !may_have_pointer(content) || attempt().is_replay || attempt().repeats) return;
    if (!has_pointer(content, Accessor::needs_guard_if_carried)) return;
    has_stopped_at_carried_pointer.store(true, std::memory_order_relaxed);
    require_alone("the first event that carries a pointer to another LP");
    note_carried_pointer(world_);
}

bool Executor::handle_guarded(const Event& event, const void* payload, Lp& lp, bool ask) {
    bool answer = false;
    in_models_environment([&] { answer = call_handler(event, payload, lp, ask); });
    return answer;
}

void Executor::begin_pass(const Pass& pass) {
    constexpr std::array run_states{RunState::initialising, RunState::in_round, RunState::finalising};
    set_run_state(run_states.at(static_cast<std::size_t>(pass.kind)));
}

bool Executor::call_for(const Pass& pass) {
    LpState& state = lp_->state;
    bool answer = true;
    in_models_environment([&] {
        if (pass.kind == Pass::Kind::initialisation) return world_.model.initialise(self());
        if (pass.kind == Pass::Kind::round) return static_cast<void>(answer = world_.model.round(self(), state.model));
        const Extras* before = Extras::find(state.heap);
        answer = (state.sent & LpState::sent_past_end) == 0 &&
                 (before == nullptr || before->timers == nullptr || before->timers->empty());
        world_.model.finalise(self(), pass.now, state.model);
        if (Extras* extras = Extras::find(state.heap); extras != nullptr) extras->release(state.heap);
    });
    return answer;
}

void Executor::at_commit(ActionFunction function, Content data) {
    if (in_action()) fail("it handed over another action, which only a handler may do");
    if (function == nullptr) fail("it handed over a null function as an action");
    if (data.size > max_payload_size) fail("it handed over an action with more than 1 GiB of data");
    if (!has_actions) {
        require_alone("the first action at commit");
        has_actions = true;
    }
    probe(data);
    take_action(function, {static_cast<const std::byte*>(data.payload), data.size});
}

void Executor::take_action(ActionFunction /*function*/, std::span<const std::byte> /*data*/) {
    require_alone("an action at commit");
}

void Executor::note_ignored_time() {
    if (end_time_has_mattered.load(std::memory_order_relaxed)) return;
    require_alone("the first inexact time past the end");
    end_time_has_mattered.store(true, std::memory_order_relaxed);
}

void Executor::bad_priority(int value) {
    const std::string limit = std::to_string(highest_priority);
    fail("it gave an event the priority " + std::to_string(value) + "; priorities go from -" + limit + " to " + limit);
}

// It runs alone, so that it is the sequential run's first, and through stdio, so that it has that place in the output.
void Executor::warn_of_rounding(double delay, double time) {
    if (time >= world_.end) return note_ignored_time();
    require_alone("the first delay that is lost to rounding");
    warned_of_rounding = true;
    const LibraryScope scope;
    const std::string line = "tidemark: warning: " + whereabouts() + ": a delay of " + to_text(delay) +
                             " was rounded to " + to_text(time - now_.time) + "; time in whole ticks is exact\n";
    std::fputs(line.c_str(), stderr);
}

// A handler may also have a stack of its own making, far from the thread's.
bool Executor::is_transient(Address address) const {
    constexpr std::size_t deepest = std::size_t{64} << 20;
    const Extent frames{address_of(__builtin_frame_address(0)), address_of(stack_top_)};
    return (!frames.empty() && frames.size() < deepest && frames.contains(address)) ||
           (in_event() && Extent::of(payload_.data(), payload_.size()).contains(address));
}

void Executor::post_guarded(LpId receiver, double time, Tiebreak rest, Content content) {
    const EngineArithmetic arithmetic;
    post(receiver, time, rest, content);
}

void Executor::foreign_free() {
    // Before and after the events, LPs may hand memory around as they like.
    if (run_state_ == RunState::running || run_state_ == RunState::in_round)
        fail("it freed memory that belongs to another LP, or that was already freed");
}

// It may have been throwing or catching. This is the layout that the Itanium C++ ABI gives.
void Executor::after_abandoning() {
    struct Exceptions {
        void* caught;
        unsigned uncaught;
    };
    *reinterpret_cast<Exceptions*>(abi::__cxa_get_globals()) = {};
    LibraryScope::reset();
    std::fesetenv(&floating_point_);
}

void Executor::replay_went_astray(const char* how) const {
    complain(whereabouts() + ": the handler did something else when it was replayed (" + how +
             "), so it depends on state outside its LP; --check-rollback can find where");
    std::_Exit(status_failed);
}

void Executor::outside_handler(const char* call) { end_process(std::string(call) + " was called outside any handler"); }

}  // namespace tidemark::kernel
