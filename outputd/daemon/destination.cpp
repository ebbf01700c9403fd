#include "outputd/daemon/destination.h"

#include "outputd/sinks/sinks.h"
#include "outputd/sinks/unflushed_tail.h"

namespace tidemark::outputd {
namespace {

class LocalDestination final : public Destination {
public:
    explicit LocalDestination(Source& kernel) : kernel_(kernel), sinks_(&kernel.device()) {}

    void take_over(const shm::Record& record) override {
        if (record.kind != shm::Kind::lend) throw std::runtime_error("a run that is not forwarded has no taps");
        sinks_.borrow(record.stream, kernel_.next_descriptor(), shm::body_as<shm::BufferState>(record));
    }
    void apply(const shm::Record& record) override { sinks_.apply(record); }
    void apply_all(Sequence records) override { sinks_.apply_all(records); }
    void write_due() override { sinks_.write_due(); }
    void give_back() override {
        unflushed_.clear();
        sinks_.return_all([this](shm::StreamId stream, const Sink& sink) {
            if (auto tail = kernel_.detached() ? std::nullopt : UnflushedTail::of(sink))
                unflushed_.push_back(std::move(*tail));
            kernel_.control().send({shm::Signal::returned, stream, sink.ahead()}, sink.descriptor(), sink.unwritten());
        });
    }
    void write_all() override {
        sinks_.write_all();
        // A model that calls `_exit` loses them in the sequential run too.
        if (!kernel_.gone() || !kernel_.device().reports_death()) return;
        for (const UnflushedTail& tail : unflushed_) tail.write();
    }

private:
    Source& kernel_;
    Sinks sinks_;
    std::vector<UnflushedTail> unflushed_;  // of the last recall
};

}  // namespace

std::unique_ptr<Destination> make_local_destination(Source& kernel) {
    return std::make_unique<LocalDestination>(kernel);
}

}  // namespace tidemark::outputd
