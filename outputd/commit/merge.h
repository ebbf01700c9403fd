// Merges the committed records of a run's kernels into the one order of output. Does no I/O.
#pragma once

#include <functional>
#include <vector>

#include "shm/record.h"

namespace tidemark::outputd {

// A place in the order of a whole run. All kernels count the same stages, and time may start anew in each.
struct Mark {
    std::uint64_t stage = 0;
    shm::Position position = shm::Position::first();

    friend auto operator<=>(const Mark&, const Mark&) = default;

    static constexpr Mark last() { return {~std::uint64_t{0}, shm::Position::last()}; }
};

// A source is one kernel. It gives its records in order, and has a watermark: nothing more of it lies before that.
// Every watermark starts at Mark{} and never falls. The order is by mark, then by source, then as given. So what
// source 0 adds with `add_final` at the start of a stage goes out once the others have reached that stage.
class Merge {
public:
    // Sees each record in order. Its position and serial mean nothing there. It must not call the merge.
    using Visitor = std::function<void(const shm::Record&)>;

    Merge(std::size_t sources, Visitor merged);

    // Raises the watermark to the record's position in the current stage, and puts the record there.
    void add(std::size_t source, const shm::Record& record) {
        if (sources_.size() > 1) advance(source, {sources_[source].watermark.stage, record.position()});
        add_final(source, record);
    }
    // Puts a record at the watermark, whatever its position. The only source of a run needs no copy and no `drain`.
    void add_final(std::size_t source, const shm::Record& record) {
        Source& from = sources_[source];
        if (done_ || from.ended) return;
        sources_.size() == 1 ? merged_(record) : from.queue.push(from.watermark, record);
    }
    void advance(std::size_t source, const Mark& mark) {
        if (Mark& watermark = sources_[source].watermark; watermark < mark) watermark = mark;
    }
    // The source has given all that it had.
    void finish(std::size_t source);
    // The source has failed. The output ends at its watermark, and so is a prefix of the whole.
    void abandon(std::size_t source) { sources_[source].ended = true; }

    // Shows the visitor every record that no watermark holds back.
    void drain();

    // False while too much of this source is waiting: stop feeding it, and it alone. That cannot deadlock the merge,
    // because after `drain` the source that the others wait for has nothing waiting.
    bool wants(std::size_t source) const { return sources_[source].queue.bytes() < share_; }
    std::size_t records_waiting(std::size_t source) const { return sources_[source].queue.records(); }
    // Whether `add` would only show the visitor its record.
    bool is_transparent() const { return sources_.size() == 1 && !done_ && !sources_.front().ended; }
    std::size_t sources() const { return sources_.size(); }
    // As of the last `drain`: everything before this has been shown.
    const Mark& watermark() const { return heads_.front().mark; }
    // As of the last `drain`: nothing more will be shown, and records that still come are dropped.
    bool done() const { return done_; }

private:
    class Queue {
    public:
        struct Entry {
            Mark mark;
            shm::Record record;  // Its body follows.
        };

        void push(const Mark& mark, const shm::Record& record);
        const Entry& front() const { return *reinterpret_cast<const Entry*>(storage_.data() + begin_); }
        void pop();
        std::size_t bytes() const { return end_ - begin_; }
        std::size_t records() const { return records_; }

    private:
        std::vector<std::byte> storage_;
        std::size_t begin_ = 0;
        std::size_t end_ = 0;
        std::size_t records_ = 0;
    };

    struct Source {
        Queue queue;
        Mark watermark;
        bool ended = false;

        const Mark& next() const { return queue.records() > 0 ? queue.front().mark : watermark; }
    };

    struct Head {
        Mark mark;  // at or before the source's next record
        std::size_t source;
    };

    bool reorder();

    Visitor merged_;
    std::vector<Source> sources_;
    std::vector<Head> heads_;  // a heap, earliest first
    std::size_t share_;
    bool done_ = false;
};

}  // namespace tidemark::outputd
