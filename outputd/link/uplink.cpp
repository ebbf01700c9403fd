#include "outputd/link/uplink.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>

#include "outputd/batches/compression.h"

namespace tidemark::link {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

// A batch ends between two calls, unless one call is too long for a message.
constexpr std::size_t largest_batch = max_message_size - 4 * shm::max_body_size;

constexpr auto probe_period = 250ms;
constexpr auto longest_silence = 1s;

// Each batch costs a collector an fsync, so it pays to wait a little for more.
constexpr auto wait_within_run = 1ms;
constexpr auto wait_for_collector = 10ms;
constexpr auto wait_without_hurry = 250ms;

std::size_t window_for(std::size_t sources) {
    constexpr std::size_t for_all = std::size_t{64} << 20;
    return std::clamp(for_all / sources, std::size_t{256} << 10, std::size_t{8} << 20);
}

Backlog new_backlog(const Route& route, std::size_t source, std::size_t sources) {
    if (source >= sources || sources > max_sources) {
        throw std::invalid_argument(fmt::format("a run has at most {} kernels, counted from 0", max_sources));
    }
    const Sender sender{route.run,
                        route.run_token,
                        static_cast<std::uint32_t>(source),
                        static_cast<std::uint32_t>(sources),
                        random_token(),
                        route.timed ? wire_version : std::uint16_t{1},
                        route.stretch};
    return {{sender, route.endpoints.at(0)}, route.spools};
}

std::string relative_opening(std::string_view body, const fs::path& directory) {
    const fs::path path = (directory / body.substr(1)).lexically_normal();
    const fs::path relative = path.lexically_relative(directory.lexically_normal());
    const bool inside = !relative.empty() && *relative.begin() != ".." && !path.native().starts_with("/dev/");
    return body.front() + (inside ? relative : path).native();
}

std::string shell_word(const std::string& text) {
    const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || std::strchr("/._-", c) != nullptr; };
    if (std::ranges::all_of(text, plain)) return text;
    std::string word = "'";
    for (const char c : text) word += c == '\'' ? "'\\''" : std::string(1, c);
    return word + "'";
}

}  // namespace

Uplink::Uplink(const Route& route, std::size_t source, std::size_t sources)
    : Uplink(route, new_backlog(route, source, sources)) {}

Uplink::Uplink(Route route, Backlog spool)
    : route_(std::move(route)),
      backlog_(std::move(spool)),
      sender_(backlog_.label().sender),
      connection_(route_.endpoints, route_.keys),
      writer_(sender_.sources == 1, sender_.version > 1),
      window_(window_for(sender_.sources)),
      is_left_(backlog_.end() > 0),
      finished_(is_left_) {
    sender_.run = route_.run;
    if (sender_.stretch.id != 0) earlier_spools_ = spools_before(backlog_.spool());
    introduced_ = route_.is_introduced || !earlier_spools_.empty();
}

void Uplink::add_rare(const shm::Record& record) {
    if (finished_) return;
    if (writer_.size() >= (record.kind == shm::Kind::more ? largest_batch : batch_size)) seal();
    const std::string_view body = shm::text_of(record.body());
    if (record.kind == shm::Kind::open && !body.empty() && !route_.directory.empty()) {
        return writer_.add(record.kind, record.stream, relative_opening(body, route_.directory));
    }
    writer_.add(record.kind, record.stream, body, record.time);
}

void Uplink::advance(const outputd::Mark& mark) {
    if (mark.stage < stage_) return;
    // Kernel 0 waits for the new stage, but a collector keeps nobody waiting.
    urgent_ |= mark.stage > stage_ && route_.spools.empty();
    stage_ = mark.stage;
    writer_.advance(mark);
    report_gvt(mark.position.time);
}

void Uplink::report_gvt(double gvt) {
    if (std::isfinite(gvt)) writer_.report_gvt(gvt);
}

void Uplink::finish(const Ending& ending) {
    if (std::exchange(finished_, true)) return;
    is_left_ = !ending.failure.empty();
    seal(ending);
}

void Uplink::seal(const std::optional<Ending>& ending) { backlog_.push(writer_.take(ending)); }

bool Uplink::away(Clock::time_point now) const { return now - heard_ > longest_silence; }

std::optional<Clock::time_point> Uplink::batch_due(Clock::time_point now) const {
    const bool output = writer_.size() > 0 || writer_.watermark_moved();
    if (finished_ || !(output || writer_.gvt_moved())) return std::nullopt;
    if (urgent_ && output) return now;
    if (!output || away(now)) return sealed_ + wait_without_hurry;
    return sealed_ + (route_.spools.empty() ? wait_within_run : wait_for_collector);
}

void Uplink::service() {
    const auto now = Clock::now();
    deliver_earlier(now);
    receive(now);
    if (const auto due = batch_due(now); due && *due <= now) {
        seal();
        sealed_ = now;
    }
    urgent_ = false;
    send(now);
    // A daemon that is blocked by its reader is silent too, so only the connection tells whether it lives.
    if (connection_.connected()) connected_ = now;
    // The keys of kernel 0's daemon die with it, so it cannot come back.
    if (route_.spools.empty() && accepted_ && !connection_.connected() && !done() &&
        port_probe_.is_refused(connection_.endpoint())) {
        throw std::runtime_error("the daemon of kernel 0 at " + connection_.endpoint() + " has ended");
    }
    if (!away(now)) return;
    introduced_ = true;
    if (!route_.spools.empty()) return spill();
    if (now - connected_ > route_.patience && !(finished_ && delivered())) throw std::runtime_error(complaint());
}

// The collector takes a stretch only once it has the one before, so they go one at a time.
void Uplink::deliver_earlier(Clock::time_point now) {
    if (earlier_) {
        earlier_->service();
        if (earlier_->accepted_) heard_ = std::max(heard_, earlier_->heard_);
        if (!earlier_->delivered()) return;
        earlier_.reset();
        probed_ = {};
    }
    while (!earlier_ && !earlier_spools_.empty() && now >= earlier_due_) {
        const fs::path spool = *earlier_spools_.begin();
        try {
            // The daemon of a killed run may still have it.
            if (is_spool(spool) && !try_lock(spool)) return static_cast<void>(earlier_due_ = now + probe_period);
            Route route = route_;
            route.is_introduced = true;
            if (is_spool(spool)) earlier_ = std::make_unique<Uplink>(route, Backlog(spool));
        } catch (const std::runtime_error& failure) {
            if (is_spool(spool)) spdlog::warn("{}", failure.what());
        }
        earlier_spools_.erase(spool);
    }
}

void Uplink::receive(Clock::time_point now) {
    while (const auto message = connection_.receive()) {
        if (const auto* ack = std::get_if<Ack>(&*message)) {
            take(*ack, now);
        } else if (const auto* refusal = std::get_if<Refusal>(&*message)) {
            refusal_ = refusal->reason.substr(0, max_text_size);
            accepted_ = false;
            if (!introduced() && refusal_.ends_with("and only 1 is understood")) throw OldCollector(complaint());
            if (route_.spools.empty() || !introduced()) throw std::runtime_error(complaint());
        }
    }
}

void Uplink::take(const Ack& ack, Clock::time_point now) {
    introduced_ = accepted_ = true;
    const std::uint64_t first = backlog_.begin();
    backlog_.forget_before(ack.safe);
    // A collector with a full disk answers probes and refuses batches. It is back only once it stores one.
    if (backlog_.begin() > first || backlog_.begin() == backlog_.end()) refusal_.clear();
    if (refusal_.empty()) heard_ = now;
    for (auto left = backlog_.begin() - first; left > 0 && !in_flight_.empty(); --left) {
        compresses_ = sender_.version > 1 && batches::is_slow(bytes_in_flight_, window_, now - in_flight_.front().sent);
        bytes_in_flight_ -= in_flight_.front().size;
        in_flight_.pop_front();
    }
    // Gaps of earlier rounds are already being mended.
    if (!ack.gap || ack.round != round_) return;
    ++round_;
    while (!in_flight_.empty() && backlog_.begin() + in_flight_.size() > ack.expected) {
        bytes_in_flight_ -= in_flight_.back().size;
        in_flight_.pop_back();
    }
}

void Uplink::send(Clock::time_point now) {
    const auto next = [&] { return backlog_.begin() + in_flight_.size(); };
    const auto send_next = [&](std::string_view entries) {
        const std::string shorter = compresses_ && !entries.empty() ? batches::deflated(entries) : "";
        const auto inflated = static_cast<std::uint32_t>(shorter.empty() ? 0 : entries.size());
        return connection_.send(
            Batch{sender_, round_, backlog_.begin(), next(), shorter.empty() ? entries : shorter, inflated, is_left_});
    };
    while (accepted_ && connection_.connected() && next() < backlog_.end() && bytes_in_flight_ < window_) {
        const std::string_view entries = backlog_.at(next());
        if (!send_next(entries)) break;
        in_flight_.push_back({entries.size(), now});
        bytes_in_flight_ += entries.size();
    }
    // If the last batches were lost, only a probe reveals the gap.
    if (now - probed_ >= probe_period && send_next({})) probed_ = now;
}

void Uplink::spill() {
    try {
        backlog_.spill(route_.spool_limit);
    } catch (const std::system_error& failure) {
        if (!std::exchange(spool_failed_, true)) spdlog::warn("{}; the run will wait instead", failure.what());
    }
}

std::chrono::milliseconds Uplink::longest_sleep() {
    constexpr auto longest = 50ms;
    const auto now = Clock::now();
    const auto due = batch_due(now).value_or(now + longest);
    if (connection_.has_input()) return 0ms;
    if (earlier_ && earlier_->accepted_) return 1ms;
    return std::clamp(std::chrono::ceil<std::chrono::milliseconds>(due - now), 0ms, longest);
}

bool Uplink::done() const {
    if (!finished_ || delivers_earlier()) return false;
    if (delivered()) return true;
    return !route_.spools.empty() &&
           Clock::now() - heard_ > std::max<Clock::duration>(route_.patience, longest_silence);
}

std::optional<std::string> Uplink::close() {
    finish({1, "the run was cut short"});
    if (delivered()) return std::nullopt;
    if (route_.spools.empty()) throw std::runtime_error(complaint());
    const std::string command = "tidemark deliver " + shell_word(backlog_.spool());
    try {
        backlog_.save();
    } catch (const std::system_error& failure) {
        throw std::runtime_error(complaint() + ", and " + failure.what() + "; the end of the output is lost" +
                                 (backlog_.has_spooled() ? ", but to send what was spooled: " + command : ""));
    }
    return complaint() + "; to send the rest of the output later: " + command;
}

std::string Uplink::trouble() const { return away(Clock::now()) ? complaint() : ""; }

std::string Uplink::complaint() const {
    return fmt::format("{} at {} {}", route_.spools.empty() ? "the daemon of kernel 0" : "the collector",
                       route_.endpoints.front(),
                       refusal_.empty() ? connection_.silence() : "refuses the run: " + refusal_);
}

}  // namespace tidemark::link
