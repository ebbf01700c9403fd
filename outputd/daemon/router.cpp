#include "outputd/daemon/router.h"

#include "common/complain.h"
#include "outputd/batches/memory.h"
#include "outputd/daemon/environment.h"
#include "outputd/daemon/pacing.h"

namespace tidemark::outputd {

using shm::Kind;
using shm::OwnedRecord;
using shm::Record;

namespace {

// ForwardedDestination says why the collector holds back a stream that appends.
OwnedRecord held_back(const Record& opening) {
    OwnedRecord changed(opening, shm::text_of(opening.body()));
    if (opening.size > 0 && changed.body[0] == 'a') changed.body[0] = 'b';
    return changed;
}

link::Route route_for(const shm::Plan& plan) {
    const shm::Stretch& stretch = plan.stretch;
    if (stretch.id == 0) {
        // Kernels that share only a name cannot agree on a token.
        const link::Token token = plan.count == 1 ? link::random_token() : link::Token{};
        return link::route_to_collector(plan.forward, plan.run, token, std::filesystem::current_path());
    }
    const auto token = link::Decoder(shm::from_hex(stretch.token)).next<link::Token>();
    link::Route route = link::route_to_collector(plan.forward, plan.run, token, stretch.directory);
    route.stretch = {stretch.id, stretch.after};
    route.is_introduced = !stretch.is_first;
    return route;
}

}  // namespace

Router::Router(const shm::Invitation& invitation, unsigned index, Merge* merge, SequenceVisitor unmerged, bool timed)
    : index_(index),
      count_(invitation.plan.count),
      writes_all_(invitation.plan.forward.empty() || invitation.plan.tee),
      merge_(merge),
      unmerged_(std::move(unmerged)) {
    const auto& [plan, directions] = invitation;
    if (merge == nullptr && !directions.link.empty()) {
        to_root_.emplace(link::route_to_root(shm::from_hex(directions.link)), index, plan.count);
        to_root_->set_patience(std::min<std::chrono::milliseconds>(patience(), first_contact));
    }
    if (plan.forward.empty()) return;
    batches::keep_memory();
    link::Route route = route_for(plan);
    route.timed = timed;
    to_collector_.emplace(route, index, plan.count);
}

// It shows stderr, and must know how long each file is.
bool Router::root_needs(const Record& record) const { return writes_all_ || record.stream != shm::standard_output; }

void Router::follow_stdout(const Record& record) {
    if (record.stream != shm::standard_output && record.stream != shm::every_stream) return;
    stdout_unflushed_ = record.kind != Kind::flush;
}

void Router::show(const Record& record) const {
    const RecordRef only = RecordRef::of(record);
    unmerged_({&only, 1});
}

void Router::give_root(const Record& record) {
    if (merge_ != nullptr) return merge_->add_final(index_, record);
    to_root_ ? to_root_->add_final(record) : show(record);
}

void Router::add(Sequence records) {
    if (is_transparent()) return unmerged_(records);
    for (const RecordRef& ref : records) {
        const Record& record = *ref.record;
        if (to_collector_) {
            record.kind == Kind::open ? to_collector_->add(held_back(record).record) : to_collector_->add(record);
            follow_stdout(record);
        }
        if (!root_needs(record)) continue;
        merge_ != nullptr ? merge_->add(index_, record) : to_root_ ? to_root_->add(record) : show(record);
    }
}

void Router::add_final(Sequence records) {
    if (is_transparent()) return unmerged_(records);
    for (const RecordRef& ref : records) {
        const Record& record = *ref.record;
        if (to_collector_) {
            to_collector_->add_final(record);
            follow_stdout(record);
            if (record.time != 0) to_collector_->report_gvt(record.time);
        }
        if (root_needs(record)) give_root(record);
    }
}

void Router::advance(const Mark& mark) {
    if (to_collector_) to_collector_->advance(mark);
    if (to_root_) to_root_->advance(mark);
    if (merge_ != nullptr) merge_->advance(index_, mark);
}

void Router::tell_collector(Kind kind, shm::StreamId stream, std::string_view body, double time) {
    if (to_collector_)
        to_collector_->add_final(OwnedRecord({.time = time, .stream = stream, .kind = kind}, body).record);
}

void Router::tell_root(shm::StreamId stream, shm::Bytes body) {
    give_root(OwnedRecord({.stream = stream, .kind = Kind::more}, shm::text_of(body)).record);
}

void Router::finish(const link::Ending& ending) {
    if (std::exchange(finished_, true)) return;
    if (to_collector_) to_collector_->finish(ending);
    if (to_root_) {
        to_root_->finish(ending);
        to_root_->set_patience(grace);
    }
    if (merge_ == nullptr) return;
    // Kernel 0 takes the streams with it, so nothing can be written after its end.
    index_ == 0 || !ending.failure.empty() ? merge_->abandon(index_) : merge_->finish(index_);
}

bool Router::wants() const {
    return (merge_ == nullptr || merge_->wants(index_)) && (!to_root_ || to_root_->wants()) &&
           (!to_collector_ || to_collector_->wants());
}

bool Router::accepted() const {
    return (!to_root_ || root_reached_) && (!to_collector_ || to_collector_->introduced());
}

bool Router::root_has_all() const {
    return merge_ != nullptr ? merge_->records_waiting(index_) == 0 : !to_root_ || to_root_->delivered();
}

void Router::service() {
    if (to_root_) service_root();
    if (to_collector_) service_collector();
}

void Router::service_root() {
    try {
        to_root_->service();
    } catch (const std::runtime_error& failure) {
        to_root_.reset();
        if (finished_) return;  // The root daemon may well have ended first.
        if (root_reached_) throw;
        throw_errno(std::string(failure.what()) + " (TIDEMARK_INTERFACE chooses its address)", EHOSTUNREACH);
    }
    if (to_root_->done()) return to_root_.reset();
    if (root_reached_ || finished_ || !to_root_->introduced() || !to_root_->trouble().empty()) return;
    root_reached_ = true;
    to_root_->set_patience(patience());
}

void Router::service_collector() try {
    to_collector_->service();
    if (!to_collector_->wants() && !to_collector_->trouble().empty() && !std::exchange(warned_, true)) {
        complain(to_collector_->trouble() + "; the spool is full, so the run waits");
    }
    if (!to_collector_->done()) return;
    if (const auto advice = to_collector_->close()) complain(*advice);
    to_collector_.reset();
} catch (const link::OldCollector&) {
    link::Route route = to_collector_->route();
    to_collector_.reset();
    if (!std::exchange(route.timed, false) || route.stretch.id != 0 || finished_) throw;
    to_collector_.emplace(route, index_, count_);  // The kernel has written nothing yet.
} catch (const std::runtime_error&) {
    to_collector_.reset();  // It has refused the run, or the spool has failed, so there is nothing more to do.
    throw;
}

std::chrono::microseconds Router::watch(std::vector<pollfd>& watched, std::chrono::microseconds longest) {
    for (auto* uplink : {&to_root_, &to_collector_}) {
        if (!*uplink) continue;
        watched.push_back({(*uplink)->descriptor(), POLLIN, 0});
        longest = std::min<std::chrono::microseconds>(longest, (*uplink)->longest_sleep());
    }
    return longest;
}

}  // namespace tidemark::outputd
