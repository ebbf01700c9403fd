// The destination of a forwarded run. It sends the collector what plain stdio writes into the capture pipes, tells it
// which file each stream id stands for, and writes the local copies.
#pragma once

#include <sys/epoll.h>

#include <list>
#include <map>
#include <set>

#include "outputd/daemon/destination.h"
#include "outputd/sinks/forwarded_file.h"

namespace tidemark::outputd {

// The collector writes most streams as soon as they are committed, so a recall finds nothing left of them. But other
// streams may come to share a file that is open for appending, and then its bytes depend on when stdio writes. There
// the collector holds back what stdio would, and a recall moves that from the collector into the FILE.
class ForwardedDestination final : public Destination {
public:
    ForwardedDestination(Source& kernel, bool tee);

    void take_over(const shm::Record& record) override;
    void apply(const shm::Record& record) override;
    void write_due() override;
    void give_back() override;
    void write_all() override;
    bool collect() override;
    int descriptor() const override { return ready_pipes_.get(); }
    std::string carry_out(const Source::Request& request) override;

private:
    struct Stream {
        shm::StreamId id;
        ForwardedFile* file;
        bool lent;  // If not, an event opened it, and the model has no descriptor for it.
        bool holds_back;
        std::string held{};
    };

    ForwardedFile& file_at(std::string_view path);
    ForwardedFile& open(std::string_view opening, bool count_pipe);
    void borrow(shm::StreamId id, const Descriptor& descriptor, const shm::BufferState& state);
    void add(Stream stream);
    void put(Stream& stream, std::string_view bytes);
    void release(Stream& stream, std::size_t count);
    void write(ForwardedFile& file, std::string_view bytes);

    void hand_on_files();
    void carry_on(const shm::Record& record);
    void tell_untimed(const ForwardedFile& file);
    void take_pipe(const shm::Record& record);
    void send_earlier_output(const Descriptor& past, shm::StreamId stream);
    void watch(ForwardedFile& file, Descriptor pipe);
    Descriptor write_end_for(ForwardedFile& file);
    bool drain_pipe(ForwardedFile& file);

    Source& kernel_;
    Router& router_;
    bool tee_;
    ForwardedFile output_{"stdout", shm::standard_output};
    ForwardedFile errors_{"stderr", shm::standard_error};
    std::map<std::string, ForwardedFile> files_;  // by path
    std::set<ForwardedFile*> unwritten_;
    std::list<Stream> streams_;  // oldest first
    std::map<shm::StreamId, std::list<Stream>::iterator> by_id_;
    std::map<FileIdentity, ForwardedFile*> by_pipe_;
    double plain_time_ = shm::no_event;  // that of the event which has recalled the streams
    std::vector<Descriptor> held_;
    Descriptor ready_pipes_;
    std::vector<epoll_event> events_;
};

}  // namespace tidemark::outputd
