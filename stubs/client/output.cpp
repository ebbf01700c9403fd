// The functions of <tidemark/output.h> that an engine calls while it is attached.
#include <tidemark/output.h>

#include "stubs/client/client.h"

using namespace tidemark;
using namespace tidemark::stubs;

namespace {

// Recalling the streams would pull them from under the other kernels' events.
void require_no_siblings() {
    const std::scoped_lock lock(process_state.kernels_mutex);
    if (process_state.siblings == nullptr || process_state.siblings->kernels.empty()) return;
    throw std::logic_error("kernels that are threads of one process cannot speculate in stages; attach them as one");
}

void print_as(shm::Position position, tidemark_mode mode) {
    thread_state.mode = static_cast<Mode>(mode);
    thread_state.open_ended = false;
    thread_state.position = position;
    if (iostream_hooks != nullptr && mode != TIDEMARK_ALONE) iostream_hooks->begin_event();
}

[[gnu::noinline]] void begin_any_event(std::uint64_t lp, double time, std::uint32_t depth, tidemark_mode mode) {
    require_number("an event", time);
    if (mode == TIDEMARK_FINAL) {  // It uses the real std::cout, whose guard makes it irrevocable.
        thread_state.mode = Mode::speculative;
        thread_state.is_final = true;
        thread_state.open_ended = false;
        thread_state.position = {time, depth, lp};
        return;
    }
    if (mode == TIDEMARK_SPECULATIVE) own_kernel().note_lvt(lp, time);
    if (mode == TIDEMARK_ALONE) {
        own_kernel().set_at_rest(true);
        own_kernel().streams().before_running_alone();
    }
    print_as({time, depth, lp}, mode);
}

// Stdio would join this event's output to the next one's, and the collector's index could not tell them apart.
[[gnu::noinline]] void lend_after_event() {
    if (client == nullptr || client->streams().is_with_daemon() || !process_state.forwarding->keeps_times()) return;
    or_give_up([] { client->streams().lend(process_state.forwarding, thread_state.position.time); });
}

}  // namespace

void tidemark_autocommit(bool on) {
    or_give_up([on] {
        const std::scoped_lock lock(process_state.kernels_mutex);
        process_state.autocommit = on;
        if (client != nullptr) client->set_autocommit(on);
        if (process_state.siblings == nullptr) return;
        for (Siblings::Kernel& sibling : process_state.siblings->kernels) sibling.client.set_autocommit(on);
    });
}

void tidemark_speculate() {
    if (client == nullptr) return;
    or_give_up([] {
        require_no_siblings();
        client->set_at_rest(false);
        client->streams().lend(process_state.forwarding);
        if (iostream_hooks != nullptr) iostream_hooks->speculate();
    });
}

void tidemark_settle() {
    if (client == nullptr) return;
    or_give_up([] {
        require_no_siblings();
        client->set_at_rest(true);
        client->end_stage();
        if (iostream_hooks != nullptr) iostream_hooks->settle();
        client->streams().settle();
    });
}

void tidemark_keep_lps(bool on) { thread_state.keeps_lps = on; }

void tidemark_offer_core(double /*slack*/) {}

void tidemark_on_irrevocable(void (*abandon)(const char*)) { process_state.abandon_event = abandon; }

void tidemark_irrevocable(const char* call) { irrevocable(call); }

void tidemark_on_system_bytes(void (*see)(const void*, std::size_t)) { process_state.on_system_bytes = see; }

void tidemark_on_file_use(void (*see)(int, const char*, int)) { process_state.on_file_use = see; }

void tidemark_on_replay(void (*see)(FILE*, const void*, std::size_t)) { process_state.on_replay = see; }

const void* tidemark_deal_files() {
    const SpareFiles* spares = nullptr;
    or_give_up([&] { spares = &client->streams().reserve_spares(); });
    return spares;
}

void tidemark_take_files(const void* spares) {
    or_give_up([&] { client->streams().take(*static_cast<const SpareFiles*>(spares)); });
}

void tidemark_begin_event(std::uint64_t lp, double time, std::uint32_t depth, tidemark_mode mode) {
    if (client == nullptr) return;
    // The usual event makes no further call, and so needs no stack frame.
    if (mode == TIDEMARK_ALONE && !std::isnan(time) && client->at_rest() && client->streams().is_with_daemon())
        return print_as({time, depth, lp}, mode);
    if (mode != TIDEMARK_SPECULATIVE || std::isnan(time) || own_kernel().autocommits()) [[unlikely]] {
        return begin_any_event(lp, time, depth, mode);
    }
    print_as({time, depth, lp}, mode);
}

tidemark_event_output tidemark_end_event() {
    const bool was_final = std::exchange(thread_state.is_final, false);
    if (iostream_hooks != nullptr && thread_state.may_be_undone() && !was_final && iostream_hooks->end_event()) {
        thread_state.output.flags |= TIDEMARK_NEEDS_ALONE;
    }
    if (thread_state.has_tokenised) [[unlikely]] {
        end_tokenising(__builtin_dwarf_cfa());
    }
    if (std::exchange(thread_state.mode, Mode::outside) == Mode::alone && process_state.forwarding != nullptr)
        lend_after_event();
    return std::exchange(thread_state.output, {});
}

void tidemark_set_lvt(std::uint64_t lp, double time) {
    tidemark_begin_event(lp, time, 0, TIDEMARK_SPECULATIVE);
    thread_state.open_ended = true;
}

void tidemark_out_msg(std::uint64_t lp, double time, FILE* stream, const void* bytes, std::size_t size) {
    require_number("a message", time);
    if (client != nullptr && thread_state.mode == Mode::outside) own_kernel().note_lvt(lp, time);
    const Mode mode = std::exchange(thread_state.mode, client == nullptr ? Mode::outside : Mode::speculative);
    const shm::Position position = std::exchange(thread_state.position, {time, 0, lp});
    std::fwrite(bytes, 1, size, stream);
    thread_state.mode = mode;
    thread_state.position = position;
}

void tidemark_rollback(std::uint64_t lp, double from, double to) { tidemark_rollback_from(lp, 0, from, to); }

void tidemark_rollback_from(std::uint64_t lp, std::uint64_t mark, double from, double to) {
    if (client != nullptr) own_kernel().rollback(lp, shm::Serial{mark}, from, to);
}

void tidemark_commit_time(double gvt) {
    if (client != nullptr) own_kernel().commit({gvt, 0, 0});
}

void tidemark_commit_before(double time, std::uint32_t depth, std::uint64_t lp) {
    if (client != nullptr) own_kernel().commit_if_needed({time, depth, lp});
}
