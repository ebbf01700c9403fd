// The functions of <tidemark/output.h> that an engine calls while it is attached.
#include <tidemark/output.h>

#include "stubs/client/client.h"

using namespace tidemark;
using namespace tidemark::stubs;

void tidemark_speculate() {
    if (client == nullptr) return;
    or_give_up([] {
        client->set_at_rest(false);
        client->streams().lend(process_state.forwarding);
        if (iostream_hooks != nullptr) iostream_hooks->speculate();
    });
}

void tidemark_settle() {
    if (client == nullptr) return;
    or_give_up([] {
        client->set_at_rest(true);
        if (iostream_hooks != nullptr) iostream_hooks->settle();
        client->streams().settle();
    });
}

void tidemark_on_irrevocable(void (*abandon)(const char*)) { process_state.abandon_event = abandon; }

void tidemark_on_replay(void (*see)(FILE*, const void*, std::size_t)) { process_state.on_replay = see; }

const void* tidemark_deal_files() {
    const Deal* deal = nullptr;
    or_give_up([&] { deal = &client->streams().deal(); });
    return deal;
}

void tidemark_take_files(const void* deal) {
    or_give_up([&] { client->streams().take(*static_cast<const Deal*>(deal)); });
}

void tidemark_begin_event(std::uint64_t lp, double time, std::uint32_t depth, tidemark_mode mode) {
    if (client == nullptr) return;
    if (mode == TIDEMARK_ALONE) client->set_at_rest(true);
    voice.mode = static_cast<Mode>(mode);
    voice.position = {time, depth, lp};
    if (iostream_hooks != nullptr && mode != TIDEMARK_ALONE) iostream_hooks->begin_event();
}

tidemark_event_output tidemark_end_event() {
    if (iostream_hooks != nullptr && voice.may_be_undone() && iostream_hooks->end_event()) {
        voice.output.flags |= TIDEMARK_NEEDS_ALONE;
    }
    voice.mode = Mode::outside;
    return std::exchange(voice.output, {});
}

void tidemark_set_lvt(std::uint64_t lp, double time) { tidemark_begin_event(lp, time, 0, TIDEMARK_SPECULATIVE); }

void tidemark_out_msg(std::uint64_t lp, double time, FILE* stream, const void* bytes, std::size_t size) {
    const Mode mode = std::exchange(voice.mode, client == nullptr ? Mode::outside : Mode::speculative);
    const shm::Position position = std::exchange(voice.position, {time, 0, lp});
    std::fwrite(bytes, 1, size, stream);
    voice.mode = mode;
    voice.position = position;
}

void tidemark_rollback(std::uint64_t lp, double from, double to) { tidemark_rollback_from(lp, 0, from, to); }

void tidemark_rollback_from(std::uint64_t lp, std::uint64_t mark, double from, double to) {
    if (client != nullptr) client->rollback(lp, shm::Serial{mark}, from, to);
}

void tidemark_commit_time(double gvt) {
    if (client == nullptr) return;
    client->check();
    client->commit({gvt, 0, 0});
}

void tidemark_commit_before(double time, std::uint32_t depth, std::uint64_t lp) {
    if (client == nullptr) return;
    client->check();
    if (client->needs_commit()) client->commit({time, depth, lp});
}
