// Serves the writers and readers of one run's name on a thread of its own, so that its disk delays no other run.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "outputd/collector/run.h"

namespace tidemark::collector {

struct Limits {
    Clock::duration patience;  // as in Run
    // A run gets no more once it, or all runs together, hold that many bytes. Its senders keep the rest.
    std::uint64_t quota;
    std::uint64_t max_size;
    std::optional<std::chrono::seconds> max_age;  // for how long a run is kept after its end
};

// What the servers of one collector share.
struct Store {
    link::Listener& listener;
    Limits limits;
    std::atomic<std::uint64_t> size = 0;  // of all runs; it publishes nothing but itself
};

// The folder decides what exists: a run that is deleted or moved is forgotten. The thread ends when there is no work.
class RunServer {
public:
    RunServer(std::filesystem::path folder, Store& store) : folder_(std::move(folder)), store_(store) {}
    ~RunServer();
    RunServer(const RunServer&) = delete;
    RunServer& operator=(const RunServer&) = delete;

    // Takes up a stored run at once. Call it before all else.
    void load_now();
    // Never blocks. While too much waits it drops the message, as a link may.
    void post(const link::Peer& peer, const link::Message& message);
    // Call it now and then. Returns false once there is neither a run nor any work.
    bool tend();
    // Empty if there is no run.
    std::optional<link::Summary> summary();

private:
    using Inbox = std::vector<std::pair<link::Peer, link::Message>>;
    struct Waiting {
        link::Read read;
        Clock::time_point until;
    };

    void wake();
    void serve();
    void handle(const link::Peer& peer, const link::Message& message);
    void take(const link::Peer& peer, const link::Batch& batch);
    void work();
    bool answer(const link::Peer& peer, const Waiting& waiting);
    link::Piece read(const link::Read& request);
    bool remove();
    void publish();

    void find();
    Run* usable();
    void set_aside(const std::exception& cause);

    const std::filesystem::path folder_;
    Store& store_;

    // The thread's own. A run that met an error, such as a full disk, is set aside for a while.
    std::unique_ptr<Run> run_;
    std::string trouble_;
    Clock::time_point retry_;
    bool may_pass_ = false;      // The trouble is the system's, and not a damaged journal.
    std::uint64_t counted_ = 0;  // in the store's size
    std::map<link::Peer, Waiting> readers_;

    std::mutex mutex_;  // guards all below
    std::condition_variable news_;
    Inbox inbox_;
    std::size_t inbox_bytes_ = 0;
    std::optional<link::Summary> summary_;
    Clock::time_point due_ = Clock::time_point::max();  // when the run is to be loaded again, or removed
    bool is_serving_ = false;
    bool is_stopping_ = false;
    std::thread thread_;
};

}  // namespace tidemark::collector
