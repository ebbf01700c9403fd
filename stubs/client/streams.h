// The model's streams: lent to the daemon while events run, and opened and closed by events that may be undone.
#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include "stubs/client/forwarding.h"
#include "stubs/client/stdio_file.h"

namespace tidemark::stubs {

// FILEs that kernel 0 reserves for the fopen calls of kernels that have a copy of its memory, until the next recall.
struct SpareFiles {
    std::uint64_t number = 0;
    std::size_t per_kernel = 64;  // how many each kernel gets
    std::vector<FILE*> files;     // kernel 1's first, with consecutive stream ids
    std::string directory;        // empty if only kernel 0 can tell what an fopen does
};

class Streams {
public:
    explicit Streams(Daemon& daemon) : daemon_(daemon), mutex_(daemon.mutex()) {}

    // These need every event to be at rest. `forwarding` is null unless the run is forwarded.
    // What stdio has taken between a recall and the next `lend` is that of the event at `time`.
    void lend(Forwarding* forwarding, double time = shm::no_event);
    void settle();
    // `kind` is recall or detach.
    void recall(shm::Kind kind = shm::Kind::recall, double time = shm::no_event);
    // Comes before each event that runs alone. What stdio holds dies with the process, so the streams go back to the
    // daemon once events stop recalling them. The wait doubles each time, which bounds the cost.
    void before_running_alone() {
        if (!with_daemon_ && has_descriptors() && ++events_since_recall_ == patience_) [[unlikely]] {
            lend_again();
        }
    }
    bool is_with_daemon() const { return with_daemon_; }
    // On a kernel other than 0, after it has detached: makes stdout and stderr the process's own again.
    void release();
    // In place of `lend`, for a kernel whose process has another, which has already taken stdout and stderr.
    void share(const Streams& first);

    // Writes a record that is final. `file` is null for every stream. False if the file is no longer lent.
    // `time` orders nothing: it is for the collector's index, and shows how far the run has come.
    bool write_direct(FILE* file, shm::Kind kind, shm::Bytes body, double time);

    // Speculative fopen and fclose. `record` says who calls; `open` fills in its stream.
    FILE* open(shm::Record& record);  // null if this kernel has no FILE left
    void close(const shm::Record& record);
    void undo(std::uint64_t lp, const shm::Rollback& rollback);
    void commit(const shm::Position& limit);

    const SpareFiles& reserve_spares();
    void take(const SpareFiles& spares);
    // An fopen had to run alone, perhaps for want of a FILE.
    void reserve_more();
    bool can_close() const { return has_descriptors() || has_reserved_; }

    // Only kernel 0 has descriptors. On the others, stdout and stderr stand for the run's.
    bool has_descriptors() const { return daemon_.index() == 0; }
    // Empty if it is not known.
    const std::string& directory() const { return directory_; }
    int descriptor_of(FILE* file);
    // Whether it is a standard descriptor, or that of a lent stream.
    bool has(int descriptor);
    // Whether the daemon wrote bytes of stdout that stdio would still be holding.
    bool stdout_is_ahead() const { return stdout_ahead_ != 0; }
    void stdout_flushed() { stdout_ahead_ = 0; }

private:
    struct Standard {
        LentFile file;
        shm::BufferState state{};
    };

    void lend_again();
    void lend_files(double time);
    std::vector<std::byte> lend(FILE* file);  // returns what its buffer held
    void announce(shm::StreamId stream, const shm::BufferState& state);
    void forget_files();
    void stand_in(FILE* file, shm::StreamId stream);
    void request(shm::Kind kind, double time = shm::no_event);
    void finish(const shm::Record& change);
    shm::StreamId make_spare();
    FILE* reserved_file(shm::StreamId stream) const;
    void take_back(shm::Message message);
    LentFile& lent(shm::StreamId stream) { return files_.at(static_cast<std::size_t>(stream)); }

    Daemon& daemon_;
    LightLock& mutex_;  // guards all below
    Forwarding* forwarding_ = nullptr;
    bool with_daemon_ = false;
    std::uint64_t events_since_recall_ = 0;  // run alone since one last needed the streams
    std::uint64_t patience_ = 64;
    std::string directory_;
    std::uint64_t stdout_ahead_ = 0;
    std::vector<LentFile> files_;       // by stream id
    std::array<Standard, 2> standard_;  // stdout and stderr as they were taken, for `share`
    // A FILE whose open was undone may still be used by an event that is about to be undone, so it is kept for reuse.
    std::vector<shm::StreamId> spare_;
    SpareFiles reserved_;  // on another kernel, only its own share
    bool has_reserved_ = false;
    std::vector<shm::Record> changes_;  // opens and closes that are not yet final
    // Lets threads skip the mutex. A thread always sees its own changes, and the engine orders any others that matter.
    std::atomic<bool> any_change_ = false;
};

// Cuts `body` into records of the size that a lane takes, and passes each to `write`.
template <class Write>
void in_records(shm::Kind kind, shm::Bytes body, Write&& write) {
    for (; body.size() >= shm::max_body_size; kind = shm::Kind::more) {
        write(kind, body.first(shm::max_body_size));
        body = body.subspan(shm::max_body_size);
    }
    write(kind, body);
}

}  // namespace tidemark::stubs
