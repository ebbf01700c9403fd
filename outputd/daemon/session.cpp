#include "outputd/daemon/session.h"

#include <sched.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <ctime>
#include <thread>

#include "common/complain.h"
#include "outputd/daemon/environment.h"
#include "outputd/daemon/forwarded_destination.h"
#include "outputd/daemon/pacing.h"
#include "outputd/sinks/progress_line.h"
#include "shm/rendezvous.h"

namespace tidemark::outputd {
namespace {

using shm::Kind;

shm::Failure failure_of(const std::exception& thrown) {
    const auto* system = dynamic_cast<const std::system_error*>(&thrown);
    return {system != nullptr ? system->code().value() : EPROTO, thrown.what()};
}

// Once the run has failed, a further failure must not keep the rest from being written.
template <class Step>
void regardless(Step&& step) {
    try {
        step();
    } catch (const std::exception& second) {
        spdlog::debug("also: {}", second.what());
    }
}

// Where nothing is merged, a kernel other than 0 has no streams. Its stderr still shows on its own node.
void show_errors(Sequence records) {
    for (const RecordRef& ref : records) {
        const shm::Record& record = *ref.record;
        if (record.stream == shm::standard_error) std::fwrite(record.body().data(), 1, record.size, stderr);
    }
}

}  // namespace

bool Session::serve() {
    try {
        Load load;
        bool found_work = false;
        for (auto pause = shortest_sleep; !over();) {
            const auto began = Clock::now();
            const auto length = pause - std::min(pause, rest());
            shm::Offers* offers = found_work && kernel_zero_ != nullptr ? &kernel_zero_->device().offers() : nullptr;
            if (offers != nullptr) offers->open_at(Clock::now() + before_offers(length), sched_getcpu());
            sleep(length + patience_for_offer(load));
            const auto woke = Clock::now();
            load.slack = offers != nullptr ? offers->close() : std::chrono::microseconds{};
            Work work;
            found_work = step(work);
            const auto ended = Clock::now();
            work.commits.time = ended - woke - work.outputs.time - work.rollbacks.time;
            load = after(load, work, ended - began);
            pause = next_sleep(load, pause, found_work);
            memory_kills_.follow(ended);
            check_kernels();
        }
        if (destination_) destination_->write_all();
        if (kernel_zero_ != nullptr) {
            const shm::Counts counts = counts_for(*kernel_zero_);
            spdlog::info("{} records committed, {} cancelled", counts.records_committed, counts.records_cancelled);
        }
        return true;
    } catch (const std::exception& thrown) {
        wind_up(failure_of(thrown));
        return false;
    }
}

// Keeps to the cap on CPU. Returns how long that took.
std::chrono::microseconds Session::rest() {
    if (tuning_.cpu_cap == 1) return {};
    const Seconds used(static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
    const auto length = forced_rest(used - std::exchange(processor_time_, used), tuning_.cpu_cap);
    std::this_thread::sleep_for(length);
    return length;
}

bool Session::step(Work& work) {
    bool found_work = false;
    for (Source& source : sources_) found_work |= read(source, work);
    if (receiver_) receiver_->service();
    if (merge_) merge_->drain();
    if (destination_) {
        if (kernel_zero_->router().wants()) found_work |= destination_->collect();
        destination_->write_due();
        show_progress(kernel_zero_->progress_text());
    }
    for (Source& source : sources_) {
        source.publish_progress();
        source.router().service();
        if (!source.confirmed() && source.router().accepted()) source.confirm();
        if (source.request() && !doomed()) answer(source);
    }
    return found_work;
}

bool Session::read(Source& source, Work& work) {
    if (source.router().finished()) return false;
    if (!source.gone()) return source.router().wants() && source.read(work);
    source.read(work);
    if (&source == kernel_zero_) destination_->collect();
    std::string cause = invitation_.plan.count == 1 ? "the model" : fmt::format("kernel {}", source.index());
    cause += source.failure_cause().empty() ? " ended before the run did" : " gave up: " + source.failure_cause();
    source.router().finish({1, cause});
    // Which of them ended first is not known, and the others may only have been killed because it had.
    const bool several =
        std::ranges::count_if(sources_, [](const Source& one) { return one.gone() && !one.detached(); }) > 1;
    note_loss(several && source.failure_cause().empty() ? "more than one kernel ended before the run did" : cause);
    return true;
}

void Session::sleep(std::chrono::microseconds longest) {
    std::vector<pollfd> watched;
    for (const Source& source : sources_) {
        watched.push_back({source.gone() ? -1 : source.control().socket(), POLLIN, 0});
    }
    const std::size_t door_begins = watched.size();
    acceptor_.watch(watched);
    const std::size_t door_ends = watched.size();
    if (destination_ && kernel_zero_->router().wants()) watched.push_back({destination_->descriptor(), POLLIN, 0});
    for (Source& source : sources_) longest = source.router().watch(watched, longest);
    if (receiver_) {
        watched.push_back({receiver_->descriptor(), POLLIN, 0});
        longest = std::min<std::chrono::microseconds>(longest, receiver_->longest_sleep());
    }
    if (!shm::await(watched, longest)) return;

    auto polled = watched.begin();
    for (Source& source : sources_) {
        if (polled++->revents != 0) source.receive();
    }
    if (std::ranges::none_of(std::span(watched).subspan(door_begins, door_ends - door_begins), &pollfd::revents))
        return;
    for (NewKernel& arrival : acceptor_.accept()) {
        try {
            admit(arrival);
        } catch (const std::exception& thrown) {
            arrival.control.refuse(failure_of(thrown).error, thrown.what());
        }
    }
}

void Session::admit(NewKernel& arrival) {
    const shm::Introduction& introduction = arrival.introduction;
    const unsigned index = introduction.index;
    if (sources_.empty()) adopt_plan(arrival);
    const shm::Plan& plan = invitation_.plan;
    if (const auto twin = by_index_.find(index); twin != by_index_.end()) {
        // If it belongs to the next run of this name, it finds the place free and starts another daemon.
        if (twin->second->router().finished()) return acceptor_.close();
        throw_errno(fmt::format("run '{}' already has a kernel {} on this node", plan.run, index), EEXIST);
    }
    if (!sources_.empty() && introduction.invitation.plan != plan) {
        throw std::runtime_error(
            fmt::format("kernel {} differs from the others of run '{}' in the number of kernels "
                        "or in how the run is forwarded",
                        index, plan.run));
    }
    if (index == 0) {
        if (!arrival.started_daemon) require_same_access(arrival.process, "the daemon that another kernel started");
        write_files_as(introduction);
    }
    const SequenceVisitor unmerged = [this, index](Sequence records) {
        if (index != 0) return show_errors(records);
        if (destination_) destination_->apply_all(records);
    };
    const Merge::Visitor take_over = [this](const shm::Record& record) { destination_->take_over(record); };
    Source& source = sources_.emplace_back(arrival.control, std::move(arrival.device), invitation_, index,
                                           merge_ ? &*merge_ : nullptr, unmerged, take_over, tuning_);
    by_index_[index] = &source;
    spdlog::info("kernel {} of {} has arrived", index, plan.count);
    if (index != 0) return;
    kernel_zero_ = &source;
    has_stderr_of_zero_ = arrival.started_daemon;
    destination_ = plan.forward.empty() ? make_local_destination(source)
                                        : std::make_unique<ForwardedDestination>(source, plan.tee);
}

void Session::adopt_plan(const NewKernel& first) {
    invitation_ = first.introduction.invitation;
    shm::Plan& plan = invitation_.plan;
    if (plan.run.empty() && !plan.forward.empty()) plan.run = name_after(first.process);
    if (plan.count > 1) patience();  // A wrong value is refused now, and not when it is first needed.
    tuning_ = chosen_tuning();
    merge_.reset();
    if (invitation_.directions.token.empty() && (plan.forward.empty() || plan.tee)) start_merging();
}

void Session::start_merging() {
    merge_.emplace(invitation_.plan.count, [this](const shm::Record& record) { show(record); });
    for (Source& source : sources_) source.router().merge_into(*merge_);
}

void Session::show(const shm::Record& record) {
    if (record.stream == counts_stream) [[unlikely]] {
        const auto told = shm::body_as<KernelCounts>(record);
        others_counts_[told.index] = told.counts;
    } else if (destination_) {
        destination_->apply(record);
    }
}

// Answers the kernel's request if its time has come.
void Session::answer(Source& source) {
    const auto [kind, body] = *source.request();
    Router& router = source.router();
    const bool zero = &source == kernel_zero_;
    std::string text;
    switch (kind) {
        case Kind::settle:
            if (zero && merge_ && merge_->watermark() < source.watermark()) return;
            break;
        case Kind::recall:
        case Kind::detach:
            if (!router.root_has_all()) return;
            // A kernel that left before the others came could meet them again with its next run.
            if (merge_ && invitation_.directions.token.empty() && !zero && absent_kernel()) return;
            if (zero) destination_->give_back();
            if (kind == Kind::detach && invitation_.plan.forward.empty()) router.finish({});
            break;
        case Kind::invite: return invite(source, body != std::string(1, '\0'));
        case Kind::sync:
        case Kind::locate:
        case Kind::divert:
            if (zero) text = destination_->carry_out(*source.request());
            break;
        default:
            if (!see_off(source, body)) return;
    }
    source.answer(counts_for(source), text);
}

// Takes a `goodbye`, as often as it takes. Returns whether the kernel may go.
bool Session::see_off(Source& source, const std::string& status) {
    Router& router = source.router();
    if (&source == kernel_zero_ && !router.finished()) {
        destination_->collect();
        destination_->write_all();
    }
    router.finish({static_cast<unsigned char>(status.empty() ? 1 : status.front())});  // the low byte, as in `wait`
    router.service();
    return router.done();
}

void Session::invite(Source& kernel, bool other_nodes) try {
    if (&kernel != kernel_zero_) throw std::runtime_error("only kernel 0 can invite");
    shm::Directions& directions = invitation_.directions;
    if (directions.token.empty()) directions = {shm::make_token(), shm::this_node(), acceptor_.address(), ""};
    if (!merge_) start_merging();
    if (other_nodes && !receiver_) {
        receiver_.emplace(*merge_, chosen_interface());
        receiver_->set_patience(patience());
        directions.link = shm::to_hex(receiver_->invitation());
    }
    kernel.answer(counts_for(kernel), invitation_.encode());
} catch (const std::exception& thrown) {
    kernel.refuse(failure_of(thrown).error, thrown.what());
}

shm::Counts Session::counts_for(const Source& source) const {
    shm::Counts counts = source.counts();
    if (&source != kernel_zero_) return counts;
    for (const auto& [index, more] : others_counts_) counts.add(more);
    return counts;
}

void Session::note_loss(const std::string& cause) {
    if (lost_at_) return;
    loss_ = cause;
    lost_at_ = Clock::now();
}

// A kernel that ends after kernel 0 has detached does no harm.
bool Session::doomed() const { return lost_at_ && (kernel_zero_ == nullptr || !kernel_zero_->detached()); }

std::optional<unsigned> Session::absent_kernel() const {
    for (unsigned index = 0; index < invitation_.plan.count; ++index) {
        if (!by_index_.contains(index) && !(receiver_ && receiver_->arrived(index))) return index;
    }
    return std::nullopt;
}

// Throws if the run cannot go on for want of a kernel.
void Session::check_kernels() {
    const auto now = Clock::now();
    if (receiver_) {
        for (const auto& [index, ending] : receiver_->endings()) {
            if (!ending.failure.empty()) note_loss(ending.failure);
        }
    }
    // What other nodes committed before the loss may still be on its way.
    if (doomed() && (!receiver_ || merge_->done() || now - *lost_at_ > grace)) throw std::runtime_error(loss_);

    if (sources_.empty() || !acceptor_.is_open()) return;
    const std::optional<unsigned> absent = absent_kernel();
    if (!absent) return acceptor_.close();
    const bool needed = std::ranges::any_of(
        sources_, [](const Source& source) { return !source.router().finished() && source.watermark() != Mark{}; });
    if (!merge_ || !needed) return;
    if (!needed_since_) needed_since_ = now;
    if (now - *needed_since_ < patience()) return;
    throw std::runtime_error(fmt::format("kernel {} of {} has not arrived within {:g} s (TIDEMARK_TIMEOUT)", *absent,
                                         invitation_.plan.count, std::chrono::duration<double>(patience()).count()));
}

bool Session::over() {
    const auto left = [](const Source& source) { return source.gone() && source.router().done(); };
    if (acceptor_.has_pending() || !std::ranges::all_of(sources_, left)) {
        empty_since_.reset();
        return false;
    }
    if (!empty_since_) empty_since_ = Clock::now();
    if (kernel_zero_ == nullptr || invitation_.directions.token.empty()) return true;
    // Invited kernels must find the root daemon even if the run was over at once, and other nodes must hear that it has
    // all.
    if (absent_kernel() && Clock::now() - *empty_since_ < grace) return false;
    if (!receiver_) return true;
    receiver_->set_patience(grace);
    for (unsigned index = 0; index < invitation_.plan.count; ++index) {
        if (receiver_->arrived(index) && !receiver_->endings().contains(index)) return false;
    }
    return true;
}

// It may have been killed before it was told, or just after, as mpirun does when another rank dies.
void Session::speak_for_kernel_zero(const std::string& cause, std::chrono::milliseconds patience) {
    const shm::Device& device = kernel_zero_->device();
    for (const auto end = Clock::now() + patience; device.reports_death() && Clock::now() < end;)
        std::this_thread::sleep_for(shortest_sleep);
    const bool sees_for_itself = patience.count() != 0 && device.is_overwritten();
    if (!device.reports_death() || sees_for_itself) return;
    if (cause != loss_) return complain(cause);
    complain(cause + (memory_kills_.any_lately() ? " (killed for want of memory?)" : " (killed?)") +
             "; all that was committed is written");
}

void Session::wind_up(const shm::Failure& failure) {
    spdlog::debug("stopping: {}", failure.message);
    acceptor_.close();
    if (destination_) regardless([&] { destination_->write_all(); });
    const bool zero_can_speak = kernel_zero_ != nullptr && !kernel_zero_->gone();
    for (Source& source : sources_) {
        source.fail(failure);
        source.router().finish({1, failure.message});
    }
    destination_.reset();
    if (has_stderr_of_zero_)
        speak_for_kernel_zero(failure.message, zero_can_speak ? grace / 2 : std::chrono::milliseconds{});
    // Other nodes ask a few times a second, and learn the cause from the answer.
    if (receiver_) receiver_->refuse_all(failure.message);
    const auto told = Clock::now() + (receiver_ ? grace / 2 : std::chrono::milliseconds{});
    const auto done = [](const Source& source) { return source.router().done(); };
    while (Clock::now() < told || !std::ranges::all_of(sources_, done)) {
        for (Source& source : sources_) regardless([&] { source.router().service(); });
        if (receiver_) regardless([&] { receiver_->service(); });
        std::this_thread::sleep_for(shortest_sleep);
    }
}

}  // namespace tidemark::outputd
