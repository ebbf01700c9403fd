#include "outputd/daemon/router.h"

#include "common/complain.h"
#include "outputd/daemon/environment.h"
#include "outputd/daemon/pacing.h"

namespace tidemark::outputd {
namespace {

using shm::Kind;
using shm::Record;

struct WholeRecord {
    WholeRecord(Kind kind, shm::StreamId stream, std::string_view text) : record{.stream = stream, .kind = kind} {
        record.size = static_cast<std::uint32_t>(text.copy(body, sizeof body));
    }

    Record record;
    char body[shm::max_body_size];
};

// Diversion says why the collector holds back a stream that appends.
WholeRecord held_back(const Record& opening) {
    WholeRecord changed(opening.kind, opening.stream, shm::text_of(opening.body()));
    changed.record = opening;
    changed.record.size = std::min<std::uint32_t>(opening.size, sizeof changed.body);
    if (opening.size > 0 && changed.body[0] == 'a') changed.body[0] = 'b';
    return changed;
}

}  // namespace

Feed::Feed(const shm::Invitation& invitation, unsigned index, Merge* hub, SequenceVisitor unmerged)
    : index_(index),
      writes_all_(invitation.plan.forward.empty() || invitation.plan.tee),
      hub_(hub),
      unmerged_(std::move(unmerged)) {
    const auto& [plan, directions] = invitation;
    if (hub == nullptr && !directions.link.empty()) {
        to_hub_.emplace(link::route_to_root(shm::from_hex(directions.link)), index, plan.count);
        to_hub_->set_patience(std::min<std::chrono::milliseconds>(patience(), first_contact));
    }
    if (plan.forward.empty()) return;
    // Kernels that share only a name cannot agree on a token.
    const link::Token token = plan.count == 1 ? link::random_token() : link::Token{};
    to_collector_.emplace(link::route_to_collector(plan.forward, plan.run, token, std::filesystem::current_path()),
                          index, plan.count);
}

// It shows stderr, and must know how long each file is.
bool Feed::hub_needs(const Record& record) const { return writes_all_ || record.stream != shm::standard_output; }

void Feed::follow_stdout(const Record& record) {
    if (record.stream != shm::standard_output && record.stream != shm::every_stream) return;
    stdout_unflushed_ = record.kind != Kind::flush;
}

void Feed::show(const Record& record) const {
    const Placed only = Placed::of(record);
    unmerged_({&only, 1});
}

void Feed::give_hub(const Record& record) {
    if (hub_ != nullptr) return hub_->add_final(index_, record);
    to_hub_ ? to_hub_->add_final(record) : show(record);
}

void Feed::add(Sequence records) {
    if (is_transparent()) return unmerged_(records);
    for (const Placed& placed : records) add(*placed.record);
}

void Feed::add_final(Sequence records) {
    if (is_transparent()) return unmerged_(records);
    for (const Placed& placed : records) add_final(*placed.record);
}

void Feed::add(const Record& record) {
    if (to_collector_) {
        record.kind == Kind::open ? to_collector_->add(held_back(record).record) : to_collector_->add(record);
        follow_stdout(record);
    }
    if (!hub_needs(record)) return;
    if (hub_ != nullptr) return hub_->add(index_, record);
    to_hub_ ? to_hub_->add(record) : show(record);
}

void Feed::add_final(const Record& record) {
    if (to_collector_) {
        to_collector_->add_final(record);
        follow_stdout(record);
        if (record.time != 0) to_collector_->report_gvt(record.time);
    }
    if (hub_needs(record)) give_hub(record);
}

void Feed::advance(const Mark& mark) {
    if (to_collector_) to_collector_->advance(mark);
    if (to_hub_) to_hub_->advance(mark);
    if (hub_ != nullptr) hub_->advance(index_, mark);
}

void Feed::tell_collector(Kind kind, shm::StreamId stream, std::string_view body) {
    if (to_collector_) to_collector_->add_final(WholeRecord(kind, stream, body).record);
}

void Feed::tell_hub(shm::StreamId stream, shm::Bytes body) {
    give_hub(WholeRecord(Kind::more, stream, shm::text_of(body)).record);
}

void Feed::finish(const link::Ending& ending) {
    if (std::exchange(finished_, true)) return;
    if (to_collector_) to_collector_->finish(ending);
    if (to_hub_) {
        to_hub_->finish(ending);
        to_hub_->set_patience(grace);
    }
    if (hub_ == nullptr) return;
    // Kernel 0 takes the streams with it, so nothing can be written after its end.
    index_ == 0 || !ending.failure.empty() ? hub_->abandon(index_) : hub_->finish(index_);
}

bool Feed::wants() const {
    return (hub_ == nullptr || hub_->wants(index_)) && (!to_hub_ || to_hub_->wants()) &&
           (!to_collector_ || to_collector_->wants());
}

bool Feed::accepted() const { return (!to_hub_ || hub_reached_) && (!to_collector_ || to_collector_->introduced()); }

bool Feed::hub_has_all() const {
    return hub_ != nullptr ? hub_->records_waiting(index_) == 0 : !to_hub_ || to_hub_->delivered();
}

void Feed::service() {
    if (to_hub_) service_hub();
    if (to_collector_) service_collector();
}

void Feed::service_hub() {
    try {
        to_hub_->service();
    } catch (const std::runtime_error& failure) {
        to_hub_.reset();
        if (finished_) return;  // The hub may well have ended first.
        if (hub_reached_) throw;
        throw_errno(std::string(failure.what()) + " (TIDEMARK_INTERFACE chooses its address)", EHOSTUNREACH);
    }
    if (to_hub_->done()) return to_hub_.reset();
    if (hub_reached_ || finished_ || !to_hub_->introduced() || !to_hub_->trouble().empty()) return;
    hub_reached_ = true;
    to_hub_->set_patience(patience());
}

void Feed::service_collector() {
    try {
        to_collector_->service();
    } catch (const std::runtime_error&) {
        to_collector_.reset();  // It has refused the run, so there is nothing to spool.
        throw;
    }
    if (!to_collector_->wants() && !to_collector_->trouble().empty() && !std::exchange(warned_, true)) {
        complain(to_collector_->trouble() + "; the spool is full, so the run waits");
    }
    if (!to_collector_->done()) return;
    try {
        if (const auto advice = to_collector_->close()) complain(*advice);
    } catch (const std::runtime_error&) {
        to_collector_.reset();
        throw;
    }
    to_collector_.reset();
}

std::chrono::microseconds Feed::watch(std::vector<pollfd>& watched, std::chrono::microseconds longest) {
    for (auto* uplink : {&to_hub_, &to_collector_}) {
        if (!*uplink) continue;
        watched.push_back({(*uplink)->descriptor(), POLLIN, 0});
        longest = std::min<std::chrono::microseconds>(longest, (*uplink)->longest_sleep());
    }
    return longest;
}

}  // namespace tidemark::outputd
