// The functions of <tidemark/output.h>.
#include <pthread.h>
#include <tidemark/output.h>

#include "common/library_scope.h"
#include "stubs/client/client.h"

using namespace tidemark;
using namespace tidemark::stubs;

namespace {

std::array<char, 1024> attach_error{};
shm::Counts last_counts;

int refuse(int error, std::string_view why) {
    attach_error.at(why.copy(attach_error.data(), attach_error.size() - 1)) = '\0';
    return error;
}

// The daemon serves the parent only.
void forget_in_child() {
    client = nullptr;
    voice = {};
}

// A client that cannot keep its promise has no caller to tell.
template <class Step>
void or_give_up(Step&& step) {
    if (client == nullptr) return;
    const LibraryScope scope;
    try {
        step();
    } catch (const std::exception& failure) {
        give_up(failure.what());
    }
}

}  // namespace

int tidemark_attach(const tidemark_kernel* kernel) {
    constexpr std::uint64_t most_lps = std::uint64_t{1} << 40;
    if (client != nullptr) return refuse(EALREADY, "the output library is already attached");
    if (kernel == nullptr || kernel->lps > most_lps) return refuse(EINVAL, "the kernel's description is not valid");
    if (kernel->index != 0 || kernel->count != 1) return refuse(ENOTSUP, "a run of several kernels is not supported");
    const LibraryScope scope;
    static const int registered = pthread_atfork(nullptr, nullptr, forget_in_child);
    if (registered != 0) return refuse(registered, "cannot register a fork handler");
    try {
        client = new Client(kernel->lps);
    } catch (const std::system_error& failure) {
        return refuse(failure.code().value(), failure.what());
    } catch (const std::exception& failure) {
        return refuse(ENOMEM, std::string("cannot map shared memory: ") + failure.what());
    }
    or_give_up([] { client->streams().lend(); });
    return 0;
}

const char* tidemark_attach_error() { return attach_error.data(); }

int tidemark_detach() {
    if (client == nullptr) return ENOTCONN;
    tidemark_end_event();
    or_give_up([] {
        if (iostream_hooks != nullptr) iostream_hooks->settle();
        client->streams().recall();
        last_counts = client->counts();
        delete std::exchange(client, nullptr);
    });
    voice = {};
    return 0;
}

tidemark_counts tidemark_last_counts() {
    return {last_counts.records_committed, last_counts.records_cancelled, last_counts.lines_cancelled};
}

void tidemark_speculate() {
    or_give_up([] {
        client->streams().lend();
        if (iostream_hooks != nullptr) iostream_hooks->speculate();
    });
}

void tidemark_settle() {
    or_give_up([] {
        if (iostream_hooks != nullptr) iostream_hooks->settle();
        client->streams().settle();
    });
}

void tidemark_on_irrevocable(void (*abandon)(const char*)) { abandon_event = abandon; }

void tidemark_begin_event(std::uint64_t lp, double time, std::uint32_t depth, tidemark_mode mode) {
    if (client == nullptr) return;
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
    if (voice.waiting) client->commit({time, depth, lp});
}
