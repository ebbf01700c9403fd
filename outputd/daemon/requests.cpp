#include "outputd/daemon/requests.h"

#include "outputd/daemon/environment.h"
#include "shm/rendezvous.h"

namespace tidemark::outputd {
namespace {

using shm::Kind;

// Carries out a `goodbye` or a `pause`, and may be repeated. Returns whether the kernel may go.
bool finish_kernel(Pipeline& pipeline, Source& source, const std::string& status) {
    Router& router = source.router();
    const bool pauses = source.request()->kind == Kind::pause;
    if (&source == pipeline.kernel_zero && !router.finished()) {
        pipeline.destination->collect();
        pipeline.destination->write_all();
        if (pauses) pipeline.destination->carry_out(*source.request());
    }
    const auto low_byte = static_cast<unsigned char>(status.empty() ? 1 : status.front());  // as in `wait`
    router.finish({pauses ? link::Ending::saved : low_byte});
    router.service();
    return router.done();
}

void invite(Pipeline& pipeline, Source& kernel, bool other_nodes, const std::string& address) try {
    if (&kernel != pipeline.kernel_zero) throw std::runtime_error("only kernel 0 can invite");
    shm::Directions& directions = pipeline.invitation.directions;
    if (directions.token.empty()) directions = {shm::make_token(), shm::this_node(), address, ""};
    if (!pipeline.merge) pipeline.start_merging();
    if (other_nodes && !pipeline.receiver) {
        pipeline.receiver.emplace(*pipeline.merge, chosen_interface());
        pipeline.receiver->set_patience(patience());
        directions.link = shm::to_hex(pipeline.receiver->invitation());
    }
    kernel.answer(pipeline.counts_for(kernel), pipeline.invitation.encode());
} catch (const std::exception& thrown) {
    kernel.refuse(error_number(thrown), thrown.what());
}

}  // namespace

void answer_request(Pipeline& pipeline, Source& source, const std::string& address) {
    const auto [kind, body, time] = *source.request();
    Router& router = source.router();
    const bool zero = &source == pipeline.kernel_zero;
    const auto& [plan, directions] = pipeline.invitation;
    std::string text;
    switch (kind) {
        case Kind::settle:
            if (zero && pipeline.merge && pipeline.merge->watermark() < source.watermark()) return;
            break;
        case Kind::recall:
        case Kind::detach:
            if (!router.root_has_all()) return;
            // A kernel that left before the others came could meet them again with its next run.
            if (pipeline.merge && directions.token.empty() && !zero && pipeline.absent_kernel()) return;
            if (zero) pipeline.destination->give_back();
            if (kind == Kind::detach && plan.forward.empty()) router.finish({});
            break;
        case Kind::invite: return invite(pipeline, source, body != std::string(1, '\0'), address);
        case Kind::sync:
        case Kind::locate:
        case Kind::divert:
        case Kind::untimed:
            if (zero) text = pipeline.destination->carry_out(*source.request());
            break;
        default:
            if (!finish_kernel(pipeline, source, body)) return;
    }
    source.answer(pipeline.counts_for(source), text);
}

}  // namespace tidemark::outputd
