#include "outputd/daemon/session.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <ctime>
#include <thread>

#include "outputd/daemon/requests.h"
#include "outputd/sinks/progress_line.h"

namespace tidemark::outputd {
namespace {

// Once the run has failed, a further failure must not keep the rest from being written.
template <class Step>
void regardless(Step&& step) {
    try {
        step();
    } catch (const std::exception& second) {
        spdlog::debug("also: {}", second.what());
    }
}

}  // namespace

bool Session::serve() {
    try {
        Load load;
        bool found_work = false;
        for (auto pause = shortest_sleep; !over();) {
            const auto began = Clock::now();
            sleep(pause - std::min(pause, rest()));
            const auto woke = Clock::now();
            Work work;
            found_work = step(work);
            const auto ended = Clock::now();
            work.commits.time = ended - woke - work.outputs.time - work.rollbacks.time;
            load = after(load, work, ended - began);
            pause = next_sleep(load, pause, found_work);
            failures_.check(acceptor_.is_open());
            if (acceptor_.is_open() && !pipeline_.sources.empty() && !pipeline_.absent_kernel()) acceptor_.close();
        }
        if (pipeline_.destination) pipeline_.destination->write_all();
        if (pipeline_.kernel_zero != nullptr) {
            const shm::Counts counts = pipeline_.counts_for(*pipeline_.kernel_zero);
            spdlog::info("{} records committed, {} cancelled", counts.records_committed, counts.records_cancelled);
        }
        return true;
    } catch (const std::exception& thrown) {
        fail({error_number(thrown), thrown.what()});
        return false;
    }
}

// Keeps to the cap on CPU. Returns how long that took.
std::chrono::microseconds Session::rest() {
    if (pipeline_.tuning.cpu_cap == 1) return {};
    const Seconds used(static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
    const auto length = forced_rest(used - std::exchange(processor_time_, used), pipeline_.tuning.cpu_cap);
    std::this_thread::sleep_for(length);
    return length;
}

void Session::sleep(std::chrono::microseconds longest) {
    std::vector<pollfd> watched;
    for (const Source& source : pipeline_.sources) {
        watched.push_back({source.gone() ? -1 : source.control().socket(), POLLIN, 0});
    }
    const std::size_t first = watched.size();
    acceptor_.watch(watched);
    const std::size_t last = watched.size();
    if (pipeline_.destination && pipeline_.kernel_zero->router().wants())
        watched.push_back({pipeline_.destination->descriptor(), POLLIN, 0});
    for (Source& source : pipeline_.sources) longest = source.router().watch(watched, longest);
    if (pipeline_.receiver) {
        watched.push_back({pipeline_.receiver->descriptor(), POLLIN, 0});
        longest = std::min<std::chrono::microseconds>(longest, pipeline_.receiver->longest_sleep());
    }
    if (!shm::await(watched, longest)) return;

    auto polled = watched.begin();
    for (Source& source : pipeline_.sources) {
        if (polled++->revents != 0) source.receive();
    }
    if (std::ranges::none_of(std::span(watched).subspan(first, last - first), &pollfd::revents)) return;
    for (NewKernel& kernel : acceptor_.accept()) {
        try {
            // A kernel of the next run of this name then finds the address free, and starts another daemon.
            if (!pipeline_.admit(kernel)) acceptor_.close();
        } catch (const std::exception& thrown) {
            kernel.control.refuse(error_number(thrown), thrown.what());
        }
    }
}

bool Session::step(Work& work) {
    bool found_work = false;
    for (Source& source : pipeline_.sources) found_work |= read(source, work);
    if (pipeline_.receiver) pipeline_.receiver->service();
    if (pipeline_.merge) pipeline_.merge->drain();
    if (pipeline_.destination) {
        if (pipeline_.kernel_zero->router().wants()) found_work |= pipeline_.destination->collect();
        pipeline_.destination->write_due();
        show_progress(pipeline_.kernel_zero->progress_text());
    }
    for (Source& source : pipeline_.sources) {
        source.publish_progress();
        source.router().service();
        if (!source.confirmed() && source.router().accepted()) source.confirm();
        if (source.request() && !failures_.has_failed()) answer_request(pipeline_, source, acceptor_.address());
    }
    return found_work;
}

bool Session::read(Source& source, Work& work) {
    if (source.router().finished()) return false;
    if (!source.gone()) return source.router().wants() && source.read(work);
    source.read(work);
    if (&source == pipeline_.kernel_zero) pipeline_.destination->collect();
    // A kernel asks for its death to be reported only once it has been accepted.
    const bool is_starting = source.counts().records_committed == 0 && source.watermark() == Mark{};
    const bool was_killed = source.failure_cause().empty() && (source.device().reports_death() || is_starting);
    const bool may_be_resumed = pipeline_.invitation.plan.stretch.id != 0 && was_killed;
    source.router().finish({may_be_resumed ? link::Ending::killed : 1, failures_.note_hang_up(source)});
    return true;
}

bool Session::over() {
    const auto left = [](const Source& source) { return source.gone() && source.router().done(); };
    if (acceptor_.has_pending() || !std::ranges::all_of(pipeline_.sources, left)) {
        empty_since_.reset();
        return false;
    }
    if (!empty_since_) empty_since_ = Clock::now();
    if (pipeline_.kernel_zero == nullptr || pipeline_.invitation.directions.token.empty()) return true;
    // Invited kernels must find this daemon even if the run was over at once, and other nodes need its last ack.
    if (pipeline_.absent_kernel() && Clock::now() - *empty_since_ < grace) return false;
    if (!pipeline_.receiver) return true;
    pipeline_.receiver->set_patience(grace);
    for (unsigned index = 0; index < pipeline_.invitation.plan.count; ++index) {
        if (pipeline_.receiver->arrived(index) && !pipeline_.receiver->endings().contains(index)) return false;
    }
    return true;
}

void Session::fail(const shm::Failure& failure) {
    spdlog::debug("stopping: {}", failure.message);
    acceptor_.close();
    if (pipeline_.destination) regardless([&] { pipeline_.destination->write_all(); });
    const bool zero_is_alive = pipeline_.kernel_zero != nullptr && !pipeline_.kernel_zero->gone();
    for (Source& source : pipeline_.sources) {
        source.fail(failure);
        source.router().finish({1, failure.message});
    }
    pipeline_.destination.reset();
    if (pipeline_.has_stderr_of_zero)
        failures_.report_for_kernel_zero(failure.message, zero_is_alive ? grace / 2 : std::chrono::milliseconds{});
    // Other nodes ask a few times a second, and learn the cause from the answer.
    if (pipeline_.receiver) pipeline_.receiver->refuse_all(failure.message);
    const auto told = Clock::now() + (pipeline_.receiver ? grace / 2 : std::chrono::milliseconds{});
    const auto done = [](const Source& source) { return source.router().done(); };
    while (Clock::now() < told || !std::ranges::all_of(pipeline_.sources, done)) {
        for (Source& source : pipeline_.sources) regardless([&] { source.router().service(); });
        if (pipeline_.receiver) regardless([&] { pipeline_.receiver->service(); });
        std::this_thread::sleep_for(shortest_sleep);
    }
}

}  // namespace tidemark::outputd
