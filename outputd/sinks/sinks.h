// The table of a run's open streams. Applies committed records to their sinks, in the order given.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "outputd/sinks/sink.h"

namespace tidemark::outputd {

class Sinks {
public:
    // `device` is as for a Sink.
    explicit Sinks(shm::Device* device = nullptr) : device_(device) {}

    void borrow(shm::StreamId stream, Descriptor descriptor, const shm::BufferState& state);
    // Takes an output, more, flush, open or close record.
    void apply(const shm::Record& record);
    void apply_all(Sequence records);
    // Except for a part of a call, in a file that only one stream writes.
    void write_due();
    // Writes what is due, shows each sink to `give_back`, and forgets it.
    void return_all(const std::function<void(shm::StreamId, const Sink&)>& give_back);
    // The end of a run whose kernel has gone. Goes on past a sink that fails, and throws the first failure at the end.
    void write_all();

private:
    // What the sinks on one file share. At most one of them has due bytes unwritten, which keeps those in order.
    struct File {
        unsigned sinks = 0;
        Sink* writer = nullptr;
        bool changed = false;  // since the last `write_due`

        void write_due() const { sinks == 1 ? writer->write_due_calls() : writer->write_due(); }
    };
    struct Entry {
        std::unique_ptr<Sink> sink;
        File* file = nullptr;
    };

    void add(shm::StreamId stream, std::unique_ptr<Sink> sink);
    void begin_call(const shm::Record& record);
    void apply_rare(const shm::Record& record);
    void open(const shm::Record& record);
    void close(shm::StreamId stream);
    void flush_all();
    Entry& entry(shm::StreamId stream);
    Sink& next_writer(Entry& entry);
    void choose_promptness();

    shm::Device* device_;
    std::vector<Entry> entries_;         // by stream id
    std::vector<shm::StreamId> opened_;  // oldest first
    std::map<FileIdentity, File> files_;
    std::vector<File*> changed_;
};

}  // namespace tidemark::outputd
