#include "outputd/session.h"

#include <spdlog/spdlog.h>

#include "outputd/pacing.h"

namespace tidemark::outputd {
namespace {

using shm::Kind;
using shm::Signal;

Descriptor await_device(const shm::Control& control) {
    auto message = control.receive();
    if (!message || message->envelope.signal != Signal::device || !message->descriptor) {
        throw std::runtime_error("no kernel handed over a device");
    }
    return std::move(message->descriptor);
}

}  // namespace

Session::Session(Descriptor socket)
    : control_(std::move(socket)),
      device_(await_device(control_)),
      committer_(1, [this](const shm::Record& record) { sinks_.apply(record); }) {}

bool Session::serve() {
    try {
        run();
        return true;
    } catch (const std::system_error& failure) {
        fail(failure.code().value(), failure.what());
    } catch (const std::exception& failure) {
        fail(EPROTO, failure.what());
    }
    return false;
}

void Session::fail(int error, const char* message) {
    try {
        sinks_.write_all();
    } catch (const std::system_error& second) {
        spdlog::debug("also: {}", second.what());
    }
    device_.report({error, message});
    spdlog::debug("stopping: {}", message);
}

void Session::run() {
    auto sleep = shortest_sleep;
    for (bool last = false; !last;) {
        last = kernel_gone_;  // Then these passes see all that it ever published.
        const bool found_work = pass();
        if (committer_.unfinished() || request_) pass();
        if (request_) answer(*std::exchange(request_, std::nullopt));
        sinks_.write_due();
        sleep = next_sleep(sleep, found_work);
        for (auto wait = sleep; !kernel_gone_ && control_.ready(wait); wait = {}) receive();
    }
    sinks_.write_all();
    const shm::Counts& counts = committer_.counts();
    device_.report(counts);
    spdlog::info("{} records committed, {} cancelled", counts.records_committed, counts.records_cancelled);
}

bool Session::pass() {
    while (lanes_.size() < device_.lanes()) {
        spdlog::debug("reading lane {}", lanes_.size());
        lanes_.emplace_back(device_, lanes_.size());
    }
    bool any = false;
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
        any |= lane == shm::direct_lane
                   ? lanes_[lane].drain([this](const shm::Record& record) { take_direct(record); })
                   : lanes_[lane].drain([this](const shm::Record& record) { committer_.offer(0, record); });
    }
    committer_.end_pass();
    return any;
}

void Session::take_direct(const shm::Record& record) {
    if (record.kind == Kind::lend) {
        sinks_.borrow(record.stream, next_loan(), shm::body_as<shm::Loan>(record));
    } else if (record.kind == Kind::settle || record.kind == Kind::recall) {
        request_ = record.kind;
    } else {
        committer_.pass_through(record);
    }
}

// The kernel writes nothing while it waits for an answer.
void Session::answer(Kind request) {
    pass();
    committer_.settle();
    if (request == Kind::recall) {
        sinks_.return_all([this](shm::StreamId stream, const Sink& sink) {
            control_.send({Signal::returned, stream, sink.ahead()}, sink.descriptor(), sink.unwritten());
        });
    }
    device_.report(committer_.counts());
    control_.send({Signal::done});
}

void Session::receive() {
    auto message = control_.receive();
    if (!message) {
        kernel_gone_ = true;
    } else if (message->envelope.signal == Signal::loan) {
        loans_.push_back(std::move(message->descriptor));
    }
}

Descriptor Session::next_loan() {
    while (loans_.empty() && !kernel_gone_) receive();
    if (loans_.empty()) throw std::runtime_error("the kernel lent a stream without its descriptor");
    Descriptor descriptor = std::move(loans_.front());
    loans_.pop_front();
    return descriptor;
}

}  // namespace tidemark::outputd
