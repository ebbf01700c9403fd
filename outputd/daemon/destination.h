// The interface through which the root daemon, that of kernel 0, writes a run's merged output.
#pragma once

#include <memory>

#include "outputd/daemon/source.h"

namespace tidemark::outputd {

class Destination {
public:
    virtual ~Destination() = default;

    // Takes a `lend`, `tap`, `carry` or `hold` record of kernel 0.
    virtual void take_over(const shm::Record& record) = 0;
    // Takes the next record of the run's order.
    virtual void apply(const shm::Record& record) = 0;
    virtual void apply_all(Sequence records) {
        for (const RecordRef& ref : records) apply(*ref.record);
    }
    virtual void write_due() = 0;
    // Sends kernel 0 every stream.
    virtual void give_back() = 0;
    // The run is over.
    virtual void write_all() = 0;

    // The rest is for forwarded runs.
    // Takes what plain stdio has written. Returns whether there was anything.
    virtual bool collect() { return false; }
    // Readable when there is something to collect, or -1.
    virtual int descriptor() const { return -1; }
    // Takes a `sync`, `locate`, `divert`, `untimed` or `pause` request of kernel 0, and returns the text of the answer.
    virtual std::string carry_out(const Source::Request& /*request*/) { return ""; }
};

// Writes the model's streams.
std::unique_ptr<Destination> make_local_destination(Source& kernel);

}  // namespace tidemark::outputd
