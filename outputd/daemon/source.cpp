#include "outputd/daemon/source.h"

#include <spdlog/spdlog.h>

#include "outputd/commit/threads.h"

namespace tidemark::outputd {

using shm::Kind;
using shm::Signal;
using Clock = std::chrono::steady_clock;

namespace {

// The records that follow are in a worker's cache. Asking early hides the latency of fetching them.
void prefetch_after(const shm::Record& record) {
    constexpr std::size_t line = 64;
    constexpr std::size_t reach = 32 * line;
    const auto* ahead = reinterpret_cast<const char*>(&record) + reach;
    __builtin_prefetch(ahead);
    __builtin_prefetch(ahead + line);
}

}  // namespace

// The socket is taken last, so that the caller can still refuse the kernel if this throws.
Source::Source(shm::Control& control, Descriptor device, const shm::Invitation& invitation, unsigned index,
               Merge* merge, const SequenceVisitor& unmerged, Merge::Visitor on_descriptors, const Tuning& tuning)
    : index_(index),
      several_(invitation.plan.count > 1),
      device_(std::move(device)),
      router_(invitation, index, merge, unmerged, device_.gives_times()),
      control_(std::move(control)),
      on_descriptors_(std::move(on_descriptors)),
      committer_(
          [this](Sequence records) {
              progress_.committed(records);
              router_.add(records);
          },
          tuning),
      confirmed_(!several_ && invitation.plan.forward.empty()) {}

bool Source::read(Work& work) {
    const bool was_waiting = request_.has_value();
    const bool found_work = pass(work);
    if (committer_.unfinished()) pass(work);
    commit(work);
    if (request_ && !was_waiting) carry_out(request_->kind, work);
    return found_work;
}

void Source::find_lanes(std::vector<shm::LaneReader>& lanes, shm::LaneKind kind) {
    while (lanes.size() < device_.lanes(kind)) {
        spdlog::debug("reading {} {} of kernel {}", kind == shm::LaneKind::priority ? "priority lane" : "lane",
                      lanes.size(), index_);
        lanes.emplace_back(device_, lanes.size(), kind);
    }
}

bool Source::pass(Work& work) {
    const auto began = Clock::now();
    bool any = false;
    device_.verify();
    find_lanes(priority_lanes_, shm::LaneKind::priority);
    for (shm::LaneReader& lane : priority_lanes_) {
        any |= lane.drain([&](const shm::Record& record) {
            ++work.rollbacks.records;
            committer_.add_rollback(record);
        });
    }
    const auto rollbacks_read = Clock::now();
    find_lanes(lanes_, shm::LaneKind::ordinary);  // Only now, because those rollbacks may concern a new lane.
    committer_.begin_lanes(lanes_.size());
    if (!lanes_.empty()) any |= read_direct(work);
    any |= read_speculative(work);
    committer_.end_pass();
    work.outputs.time += Clock::now() - rollbacks_read;
    work.rollbacks.time += rollbacks_read - began;
    return any;
}

// The pieces of a long call wait for the last, so that a kernel that is killed among them leaves none.
bool Source::read_direct(Work& work) {
    constexpr std::size_t most = 64;
    std::array<RecordRef, most> calls;
    std::size_t count = 0;
    const auto route_calls = [&] { route_final(Sequence(calls.data(), std::exchange(count, 0))); };
    shm::LaneReader& lane = lanes_[shm::direct_lane];
    const bool any = lane.read([&](const shm::Record& record) {
        prefetch_after(record);
        ++work.outputs.records;
        if (record.kind != Kind::output || record.size == shm::max_body_size || !pieces_.empty() || index_ != 0)
            return route_calls(), take_piece(record);
        calls[count++] = RecordRef::of(record);
        if (count == most) route_calls();
    });
    route_calls();
    lane.release();
    return any;
}

bool Source::read_speculative(Work& work) {
    static_assert(shm::direct_lane == 0);
    std::size_t unread = 0;
    for (const shm::LaneReader& lane : lanes_) unread += lane.usual_records_unread();
    // Counters only: the threads are joined before anything of theirs is used.
    std::atomic<std::size_t> next = 1;
    std::atomic<std::uint64_t> outputs = 0, commits = 0;
    on_threads(threads_for(unread, committer_.most_threads()), [&](std::size_t thread) {
        for (std::size_t lane = 0; (lane = next.fetch_add(1, std::memory_order_relaxed)) < lanes_.size();) {
            const Work done = read_lane(lane, thread == 0);
            outputs.fetch_add(done.outputs.records, std::memory_order_relaxed);
            commits.fetch_add(done.commits.records, std::memory_order_relaxed);
        }
    });
    if (outputs != 0) progress_.heed(device_.progress());
    work.outputs.records += outputs;
    work.commits.records += commits;
    return outputs + commits != 0;
}

[[gnu::flatten]] Work Source::read_lane(std::size_t lane, bool may_time_records) {
    Work work;
    committer_.expect(lane, lanes_[lane].usual_records_unread());
    lanes_[lane].read([&](const shm::Record& record) {
        prefetch_after(record);
        record.kind == Kind::commit ? ++work.commits.records : ++work.outputs.records;
        if (may_time_records) progress_.note_read(record);
        committer_.add(lane, record);
    });
    return work;
}

void Source::commit(Work& work) {
    const auto began = Clock::now();
    committer_.apply_rollbacks();
    work.rollbacks.time += Clock::now() - began;
    const bool stays = std::ranges::all_of(lanes_, &shm::LaneReader::can_hold_back);
    committer_.commit(stays ? Retention::until_next_commit : Retention::until_now);
    for (shm::LaneReader& lane : lanes_) stays ? lane.hold_back() : lane.release();
    watermark_.position = committer_.watermark();
    progress_.advance(watermark_.position);
    router_.advance(watermark_);
}

void Source::take_piece(const shm::Record& record) {
    const bool goes_on = record.kind <= Kind::more && record.size == shm::max_body_size;
    if (!pieces_.empty() && (record.kind != Kind::more || !goes_on)) {
        for (const shm::OwnedRecord& piece : std::exchange(pieces_, {})) take_final(piece.record);
    }
    if (!goes_on) return take_final(record);
    pieces_.emplace_back(record, shm::text_of(record.body()));
}

void Source::take_final(const shm::Record& record) {
    if (shm::is_request(record.kind)) {
        request_ = Request{record.kind, std::string(shm::text_of(record.body())), record.time};
    } else if (index_ != 0) {
        throw std::runtime_error("a kernel other than 0 wrote outside its events");
    } else if (record.kind == Kind::lend || record.kind == Kind::tap || record.kind == Kind::carry ||
               record.kind == Kind::hold) {
        if (record.kind == Kind::lend && std::exchange(detached_, false)) begin_next_run();
        on_descriptors_(record);
    } else {
        const RecordRef only = RecordRef::of(record);
        route_final({&only, 1});
    }
}

void Source::route_final(Sequence records) {
    committer_.count_final(records);
    progress_.committed(records);
    router_.add_final(records);
}

void Source::carry_out(Kind request, Work& work) {
    if (request != Kind::settle && request != Kind::recall && request != Kind::detach) return;
    pass(work);  // The request may have been read before the last records of another lane.
    commit(work);
    if (request != Kind::settle && several_ && committer_.holds_records()) {
        throw std::runtime_error("an event ran alone, or a kernel detached, before tidemark_settle was called");
    }
    committer_.settle();
    progress_.advance(shm::Position::last());
    if (index_ != 0 && std::exchange(counts_told_, counts()) != counts()) {
        router_.tell_root(counts_stream, shm::bytes_of(KernelCounts{index_, counts()}));
    }
    if (request == Kind::settle || !several_) begin_stage(watermark_.stage + 1);
    // Kernel 0 stays in its stage until it attaches again, so that what `main` prints next waits for nobody.
    if (request == Kind::detach && index_ != 0) begin_next_run();
    detached_ = request == Kind::detach;
}

void Source::begin_stage(std::uint64_t stage) {
    watermark_ = {stage};
    router_.advance(watermark_);
}

// Kernels may leave a run in different stages, so each run begins at a round number.
void Source::begin_next_run() {
    constexpr std::uint64_t stages_per_run = std::uint64_t{1} << 36;
    begin_stage((watermark_.stage / stages_per_run + 1) * stages_per_run);
}

void Source::answer(const shm::Counts& counts, std::string_view text) {
    request_.reset();
    device_.report(counts);
    control_.send({Signal::done}, -1, shm::bytes_in(text));
}

void Source::refuse(int error, std::string_view cause) {
    request_.reset();
    control_.refuse(error, cause);
}

void Source::confirm() {
    confirmed_ = true;
    control_.send({Signal::done, {}, router_.is_timed() ? shm::forwards_times : 0});
}

void Source::fail(const shm::Failure& failure) {
    if (std::exchange(gone_, true)) return;
    confirmed_ ? device_.report(failure) : control_.refuse(failure.error, failure.message);
    control_ = shm::Control(Descriptor());
}

void Source::receive() {
    // Descriptors are a scarce resource, so only a few wait here for their records.
    constexpr std::size_t most_descriptors = 64;
    do {
        take_message();
    } while (!gone_ && descriptors_.size() < most_descriptors && control_.ready({}));
}

void Source::take_message() {
    auto message = control_.receive();
    if (!message) {
        gone_ = true;
    } else if (message->envelope.signal == Signal::loan) {
        descriptors_.push_back(std::move(message->descriptor));
    } else if (message->envelope.signal == Signal::refused) {
        failure_cause_ = message->text();
    }
}

Descriptor Source::next_descriptor() {
    while (descriptors_.empty() && !gone_) take_message();
    if (descriptors_.empty()) throw std::runtime_error("the kernel lent a stream without its descriptor");
    Descriptor descriptor = std::move(descriptors_.front());
    descriptors_.pop_front();
    return descriptor;
}

}  // namespace tidemark::outputd
