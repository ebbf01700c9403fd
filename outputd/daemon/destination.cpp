#include "outputd/daemon/destination.h"

#include "outputd/sinks/sinks.h"
#include "outputd/sinks/unflushed_tail.h"

namespace tidemark::outputd {
namespace {

class Local final : public Destination {
public:
    explicit Local(Source& kernel) : kernel_(kernel), sinks_(&kernel.device()) {}

    void take_over(const shm::Record& record) override {
        if (record.kind == shm::Kind::tap) throw std::runtime_error("a run that is not forwarded has no taps");
        sinks_.borrow(record.stream, kernel_.next_loan(), shm::body_as<shm::Loan>(record));
    }
    void apply(const shm::Record& record) override { sinks_.apply(record); }
    void apply_all(Sequence records) override { sinks_.apply_all(records); }
    void write_due() override { sinks_.write_due(); }
    void give_back() override {
        remnants_.clear();
        sinks_.return_all([this](shm::StreamId stream, const Sink& sink) {
            if (auto remnant = kernel_.detached() ? std::nullopt : Remnant::of(sink))
                remnants_.push_back(std::move(*remnant));
            kernel_.control().send({shm::Signal::returned, stream, sink.ahead()}, sink.descriptor(), sink.unwritten());
        });
    }
    void write_all() override {
        sinks_.write_all();
        // A model that calls `_exit` loses them in the sequential run too.
        if (!kernel_.gone() || !kernel_.device().wants_obituary()) return;
        for (const Remnant& remnant : remnants_) remnant.write();
    }

private:
    Source& kernel_;
    Sinks sinks_;
    std::vector<Remnant> remnants_;  // of the last recall
};

}  // namespace

std::unique_ptr<Destination> make_local_destination(Source& kernel) { return std::make_unique<Local>(kernel); }

}  // namespace tidemark::outputd
