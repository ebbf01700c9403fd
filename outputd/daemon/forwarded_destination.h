// The hub's side of a forwarded run. It passes on what plain stdio writes into the taps, keeps the collector told of
// which file each stream id stands for, and writes what must also appear here.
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
class Diversion final : public Destination {
public:
    Diversion(Source& kernel, bool tee);

    void take_over(const shm::Record& record) override;
    void apply(const shm::Record& record) override;
    void write_due() override;
    void give_back() override;
    void write_all() override;
    bool collect() override;
    int descriptor() const override { return ready_taps_.get(); }
    std::string carry_out(const Source::Request& request) override;

private:
    struct Stream {
        shm::StreamId id;
        DivertedFile* file;
        bool lent;  // If not, an event opened it, and the model has no descriptor for it.
        bool holds_back;
        std::string held{};
    };

    DivertedFile& file_at(std::string_view path);
    DivertedFile& open(std::string_view opening, bool count_tap);
    void borrow(shm::StreamId id, const Descriptor& descriptor, const shm::Loan& loan);
    void add(Stream stream);
    void put(Stream& stream, std::string_view bytes);
    void release(Stream& stream, std::size_t count);
    void write(DivertedFile& file, std::string_view bytes);

    void take_tap(const shm::Record& record);
    void send_past(const Descriptor& past, shm::StreamId stream);
    void watch(DivertedFile& file, Descriptor tap);
    Descriptor way_into(DivertedFile& file);
    bool pour(DivertedFile& file);

    Source& kernel_;
    Feed& feed_;
    bool tee_;
    DivertedFile output_{"stdout", shm::standard_output};
    DivertedFile errors_{"stderr", shm::standard_error};
    std::map<std::string, DivertedFile> files_;  // by path
    std::set<DivertedFile*> unwritten_;
    std::list<Stream> streams_;  // oldest first
    std::map<shm::StreamId, std::list<Stream>::iterator> by_id_;
    std::map<FileIdentity, DivertedFile*> by_tap_;
    Descriptor ready_taps_;
    std::vector<epoll_event> events_;
};

}  // namespace tidemark::outputd
