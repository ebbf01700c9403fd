#include "kernel/cluster/paused_lps.h"

#include "common/complain.h"
#include "kernel/cluster/orders.h"
#include "kernel/lp/image.h"

namespace tidemark::kernel {
namespace {

struct EventHead {
    Key key;
    std::uint32_t type;
    std::uint32_t size;
};

// Before each LP and each event, and after the last.
enum class Next : std::uint8_t { lp, event, end };

// Returns how many events there are.
std::uint64_t write_paused(Packer& out, const World& world, WorkerPool& worker_pool) {
    for (std::uint32_t index = 0; index < world.lps; ++index) {
        if (const LpId lp{index}; worker_pool.runs(lp)) out(Next::lp, LpImage::of(lp, world[lp]));
    }
    std::uint64_t events = 0;
    for (const PendingSet* set : worker_pool.pending_sets()) {
        set->for_each([&](const Event& event) {
            out(Next::event, EventHead{event.key, event.type, event.size});
            out.write(event.payload(), event.size);
            ++events;
        });
    }
    out(Next::end);
    return events;
}

void read_paused(Unpacker& in, const World& world, WorkerPool& worker_pool) {
    auto next = in.next<Next>();
    for (; next == Next::lp; in(next)) {
        const auto image = in.next<LpImage>();
        if (!worker_pool.runs(image.id)) continue;
        image.apply_to(world[image.id]);
        if (image.can_end) worker_pool.worker_of(image.id).count_undecided(-1);
    }
    for (; next == Next::event; in(next)) {
        const auto [key, type, size] = in.next<EventHead>();
        const Content content{type, size, in.take(size).data()};
        if (worker_pool.runs(key.receiver)) worker_pool.worker_of(key.receiver).pending().add(key, content);
    }
}

}  // namespace

PausedLps::Summary PausedLps::put_away(const World& world, WorkerPool& worker_pool, const std::string& part) {
    const NetworkScope scope;
    worker_pool.give_memory_back();
    Summary summary{.end_time_has_mattered = end_time_has_mattered};
    const auto write = [&](Packer& out) { summary.pending = write_paused(out, world, worker_pool); };
    failure_.clear();
    try {
        if (!part.empty()) (writer_ = std::make_unique<PartWriter>(part))->put_stream(write), parts_ = {part};
    } catch (const std::system_error& failure) {
        writer_.reset();
        failure_ = failure.what();
    }
    if (!writer_) {
        Packer out{[this](const Piece& piece) { in_memory_.push_back(piece); }};
        write(out);
    }
    for (PendingSet* set : worker_pool.pending_sets()) set->remove_if([](const Event& /*event*/) { return true; });
    for (std::uint32_t lp = 0; lp < world.lps; ++lp) {
        if (worker_pool.runs(LpId{lp})) world[LpId{lp}] = {};
    }
    return summary;
}

PausedLps::Written PausedLps::finish_part(std::span<const Extent> pages) try {
    const std::unique_ptr<PartWriter> writer = std::move(writer_);
    return {writer ? writer->finish(pages) : 0, failure_};
} catch (const std::system_error& failure) {
    return {0, failure.what()};
}

void PausedLps::bring_back(const World& world, WorkerPool& worker_pool) try {
    const NetworkScope scope;
    const auto read = [&](Unpacker& in) { read_paused(in, world, worker_pool); };
    for (const std::string& part : std::exchange(parts_, {})) read_stream(part, read);
    if (in_memory_.empty()) return;
    Unpacker in{[this](Piece& piece) {
        piece = std::move(in_memory_.front());
        in_memory_.pop_front();
    }};
    read(in);
} catch (const std::system_error& failure) {
    complain(std::string("the run cannot go on after its save: ") + failure.what());
    std::_Exit(status_failed);
}

}  // namespace tidemark::kernel
