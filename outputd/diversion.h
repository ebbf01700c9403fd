// The hub's side of a forwarded run. It passes on what plain stdio writes into the taps, keeps the collector told of
// which file each stream id stands for, and writes what must also appear here.
#pragma once

#include <sys/epoll.h>

#include <map>

#include "outputd/destination.h"
#include "outputd/sinks.h"

namespace tidemark::outputd {

// The collector has a byte as soon as it is committed, so nothing goes back into stdio's buffers on a recall.
class Diversion final : public Destination {
public:
    Diversion(Source& kernel, bool tee);

    void take_over(const shm::Record& record) override;
    void apply(const shm::Record& record) override;
    void write_due() override { sinks_.write_due(); }
    void give_back() override;
    void write_all() override { sinks_.write_all(); }
    bool collect() override;
    int descriptor() const override { return ready_taps_.get(); }
    void locate(std::string_view tap) override;
    bool is_only_at_collector(const std::string& path) const override;

private:
    struct File {
        std::string path;
        std::uint64_t size;  // as in the sequential run
        bool only_at_collector = false;
    };
    struct Tap {
        Descriptor pipe;
        shm::StreamId stream;  // stdout, stderr, or `tap_stream` for a file
        File* file;
        std::unique_ptr<Sink> local;
    };
    struct Stream {
        File* file;  // null for stdout and stderr
        bool lent;   // If not, an event opened it, and the model has no descriptor for it.
    };

    // Takes the body of an `open` record.
    File& open(std::string_view opening);
    void borrow(shm::StreamId stream, const Descriptor& descriptor, const shm::Loan& loan);
    void open_tap(const shm::Record& record);
    void add_tap(Tap tap, Descriptor local);
    void send_past(const Descriptor& file, shm::StreamId stream);
    bool pour(Tap& tap);
    Descriptor tap_for(File& file, Descriptor local);

    Source& kernel_;
    Feed& feed_;
    bool tee_;
    Sinks sinks_;
    Descriptor ready_taps_;
    std::vector<epoll_event> events_;
    std::map<FileIdentity, Tap> taps_;  // by pipe
    std::map<shm::StreamId, Stream> streams_;
    std::map<std::string, File> files_;  // by path
};

}  // namespace tidemark::outputd
