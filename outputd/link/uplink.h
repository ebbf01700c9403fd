// Sends one source's committed output to a collector or to the daemon of kernel 0, exactly once. Never blocks.
#pragma once

#include "outputd/link/backlog.h"
#include "outputd/link/connection.h"
#include "outputd/link/entries.h"
#include "outputd/link/port_probe.h"
#include "outputd/link/route.h"

namespace tidemark::link {

// A collector that knows only version 1 has refused the run at its start.
struct OldCollector : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// A daemon has one for each of its kernels, so that a source that is ahead never holds up one that is behind.
// In its loop: feed it while it `wants` more, call `service`, and poll `descriptor` for input for at most
// `longest_sleep`. At the end: `finish`, go on servicing until `done`, and then `close`.
// The uplink of a stretch also delivers the spools that earlier ones have left beside its own.
class Uplink {
public:
    Uplink(const Route& route, std::size_t source, std::size_t sources);
    // Takes over a spool that was left, to deliver it under the route's name for the run.
    Uplink(Route route, Backlog spool);

    // As in Merge. They take output, more, flush, open and close and untimed records, and do no I/O.
    void add(const shm::Record& record) {
        writer_.advance({stage_, record.position()});
        add_final(record);
    }
    void add_final(const shm::Record& record) {
        if (record.kind != shm::Kind::output || finished_ || writer_.size() >= batch_size) return add_rare(record);
        writer_.add(record.kind, record.stream, shm::text_of(record.body()), record.time);
    }
    // A finite time is also reported as GVT.
    void advance(const outputd::Mark& mark);
    // For `tidemark runs`, if GVT is known apart from the watermark.
    void report_gvt(double gvt);
    // What was given is sent by the next `service`. Otherwise it may wait some milliseconds for more.
    void flush() { urgent_ = true; }
    void finish(const Ending& ending);

    // False while memory and spool are full. Nothing is ever dropped, so it is for the caller to stop.
    bool wants() const { return backlog_.memory() < 2 * window_; }

    // Throws an error for the user if the receiver refuses the run at its start, or, with no spool, refuses it later or
    // stays away. With a spool, a later refusal counts as being away.
    void service();
    int descriptor() const { return connection_.descriptor(); }
    // Call it last before sleeping.
    std::chrono::milliseconds longest_sleep();

    // Whether the receiver has accepted the run, or has been silent for a second. A run that waits for this before it
    // starts fails at once if its name is taken or its key unknown.
    bool introduced() const { return introduced_; }
    // Whether all that was given has been acknowledged.
    bool delivered() const { return backlog_.begin() == backlog_.end() && writer_.size() == 0; }
    // After `finish`: all is delivered, or the collector has stayed away for the route's patience.
    bool done() const;
    // Leaves what is not delivered in the spool, and then returns a line for the user that says how to deliver it.
    // Throws if it cannot be kept.
    std::optional<std::string> close();

    const Route& route() const { return route_; }
    // Shorten it once the run is known to have failed.
    void set_patience(std::chrono::milliseconds patience) { route_.patience = patience; }
    // Why nothing is being delivered, as a line for the user. Empty while the receiver answers.
    std::string trouble() const;

private:
    static constexpr std::size_t batch_size = std::size_t{256} << 10;

    struct InFlight {
        std::size_t size;
        Clock::time_point sent;
    };

    void add_rare(const shm::Record& record);
    void deliver_earlier(Clock::time_point now);
    bool delivers_earlier() const { return earlier_ && earlier_->trouble().empty(); }
    bool away(Clock::time_point now) const;
    std::optional<Clock::time_point> batch_due(Clock::time_point now) const;
    void seal(const std::optional<Ending>& ending = {});
    void receive(Clock::time_point now);
    void take(const Ack& ack, Clock::time_point now);
    void send(Clock::time_point now);
    void spill();
    std::string complaint() const;

    Route route_;
    Backlog backlog_;
    Sender sender_;
    Connection connection_;
    PortProbe port_probe_;
    EntryWriter writer_;
    std::size_t window_;  // how many bytes may be on their way
    std::uint64_t stage_ = 0;
    std::uint32_t round_ = 0;
    std::deque<InFlight> in_flight_;  // the backlog's first batches
    std::size_t bytes_in_flight_ = 0;
    Clock::time_point sealed_{}, probed_{};
    Clock::time_point heard_ = Clock::now();
    Clock::time_point connected_ = Clock::now();
    std::set<std::filesystem::path> earlier_spools_;
    std::unique_ptr<Uplink> earlier_;  // for the one before those
    Clock::time_point earlier_due_{};
    std::string refusal_;
    bool compresses_ = false;
    bool is_left_ = false;
    bool urgent_ = false;
    bool finished_ = false;
    bool introduced_ = false;
    bool accepted_ = false;  // The last answer was not a refusal.
    bool spool_failed_ = false;
};

}  // namespace tidemark::link
