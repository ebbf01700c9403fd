// The daemon's end of one kernel: reads its lanes and control socket, and routes its committed records.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "outputd/commit/committer.h"
#include "outputd/daemon/pacing.h"
#include "outputd/daemon/progress_counter.h"
#include "outputd/daemon/router.h"
#include "shm/control.h"
#include "shm/lane.h"

namespace tidemark::outputd {

// What a kernel other than 0 has committed and cancelled travels to the root daemon as a record of this stream.
inline constexpr shm::StreamId counts_stream{~1U};

struct KernelCounts {
    std::uint64_t index;
    shm::Counts counts;
};

// The errno value under which a kernel is told of an exception.
inline int error_number(const std::exception& thrown) {
    const auto* system = dynamic_cast<const std::system_error*>(&thrown);
    return system != nullptr ? system->code().value() : EPROTO;
}

class Source {
public:
    // The kernel writes nothing while it waits for the answer.
    struct Request {
        shm::Kind kind;
        std::string body;
        double time;
    };

    // `on_descriptors` sees the records that descriptors come with. The other arguments are for Router.
    Source(shm::Control& control, Descriptor device, const shm::Invitation& invitation, unsigned index, Merge* merge,
           const SequenceVisitor& unmerged, Merge::Visitor on_descriptors, const Tuning& tuning);

    unsigned index() const { return index_; }
    shm::Device& device() { return device_; }
    Router& router() { return router_; }
    const Router& router() const { return router_; }
    const shm::Control& control() const { return control_; }
    const shm::Counts& counts() const { return committer_.counts(); }
    const Mark& watermark() const { return watermark_; }

    // Routes what is committed. Returns whether the lanes held anything. Adds to `work` all but the commits' time.
    bool read(Work& work);
    // Once that has been written.
    void publish_progress() { progress_.publish(counts().records_committed, device_.progress()); }
    std::string progress_text() const { return gone_ ? "" : device_.progress().printable_text(); }
    // Takes the messages that are waiting on the control socket.
    void receive();
    Descriptor next_descriptor();

    // It has taken effect here: all that came before it has been routed.
    const std::optional<Request>& request() const { return request_; }
    void answer(const shm::Counts& counts, std::string_view text = {});
    void refuse(int error, std::string_view cause);

    // Answers its `hello`. A kernel that may be refused waits for this.
    void confirm();
    bool confirmed() const { return confirmed_; }
    // Whether it has detached, and not attached again.
    bool detached() const { return detached_; }
    // Whether it has hung up. One more `read` then sees all that it ever published.
    bool gone() const { return gone_; }
    // Why it gave up, if it said.
    const std::string& failure_cause() const { return failure_cause_; }
    // Tells the kernel why the run cannot go on, and hangs up.
    void fail(const shm::Failure& failure);

private:
    bool pass(Work& work);
    bool read_direct(Work& work);
    bool read_speculative(Work& work);
    Work read_lane(std::size_t lane, bool may_time_records);
    void commit(Work& work);
    void find_lanes(std::vector<shm::LaneReader>& lanes, shm::LaneKind kind);
    void take_piece(const shm::Record& record);
    void route_final(Sequence records);
    void take_final(const shm::Record& record);
    void carry_out(shm::Kind request, Work& work);
    void begin_stage(std::uint64_t stage);
    void begin_next_run();
    void take_message();

    unsigned index_;
    bool several_;
    shm::Device device_;
    Router router_;
    shm::Control control_;
    Merge::Visitor on_descriptors_;
    std::vector<shm::LaneReader> lanes_, priority_lanes_;
    ProgressCounter progress_;
    Committer committer_;
    Mark watermark_;
    shm::Counts counts_told_;
    std::deque<shm::OwnedRecord> pieces_;
    std::deque<Descriptor> descriptors_;
    std::optional<Request> request_;
    std::string failure_cause_;
    bool confirmed_;
    bool detached_ = false;
    bool gone_ = false;
};

}  // namespace tidemark::outputd
