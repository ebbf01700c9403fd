#include "outputd/daemon/pipeline.h"

#include <spdlog/spdlog.h>

#include "outputd/daemon/environment.h"
#include "outputd/daemon/forwarded_destination.h"

namespace tidemark::outputd {
namespace {

// Where nothing is merged, a kernel other than 0 has no streams. Its stderr still shows on its own node.
void show_errors(Sequence records) {
    for (const RecordRef& ref : records) {
        const shm::Record& record = *ref.record;
        if (record.stream == shm::standard_error) std::fwrite(record.body().data(), 1, record.size, stderr);
    }
}

}  // namespace

bool Pipeline::admit(NewKernel& kernel) {
    const shm::Introduction& introduction = kernel.introduction;
    const unsigned index = introduction.index;
    if (sources.empty()) adopt_plan(kernel);
    const shm::Plan& plan = invitation.plan;
    if (const auto twin = by_index_.find(index); twin != by_index_.end()) {
        if (twin->second->router().finished()) return false;
        throw_errno(fmt::format("run '{}' already has a kernel {} on this node", plan.run, index), EEXIST);
    }
    if (!sources.empty() && introduction.invitation.plan != plan) {
        throw std::runtime_error(
            fmt::format("kernel {} differs from the others of run '{}' in the number of kernels "
                        "or in how the run is forwarded",
                        index, plan.run));
    }
    if (index == 0) {
        if (!kernel.started_daemon) require_same_access(kernel.process, "the daemon that another kernel started");
        write_files_as(introduction);
    }
    const SequenceVisitor unmerged = [this, index](Sequence records) {
        if (index != 0) return show_errors(records);
        if (destination) destination->apply_all(records);
    };
    const Merge::Visitor take_over = [this](const shm::Record& record) { destination->take_over(record); };
    Source& source = sources.emplace_back(kernel.control, std::move(kernel.device), invitation, index,
                                          merge ? &*merge : nullptr, unmerged, take_over, tuning);
    by_index_[index] = &source;
    spdlog::info("kernel {} of {} has arrived", index, plan.count);
    if (index != 0) return true;
    kernel_zero = &source;
    has_stderr_of_zero = kernel.started_daemon;
    destination = plan.forward.empty() ? make_local_destination(source)
                                       : std::make_unique<ForwardedDestination>(source, plan.tee);
    return true;
}

void Pipeline::adopt_plan(const NewKernel& first) {
    invitation = first.introduction.invitation;
    shm::Plan& plan = invitation.plan;
    if (plan.run.empty() && !plan.forward.empty()) plan.run = shm::name_after(first.process);
    if (plan.count > 1) patience();  // A wrong value is refused now, and not when it is first needed.
    tuning = chosen_tuning();
    merge.reset();
    if (invitation.directions.token.empty() && (plan.forward.empty() || plan.tee)) start_merging();
}

void Pipeline::start_merging() {
    merge.emplace(invitation.plan.count, [this](const shm::Record& record) { take_merged(record); });
    for (Source& source : sources) source.router().merge_into(*merge);
}

void Pipeline::take_merged(const shm::Record& record) {
    if (record.stream == counts_stream) [[unlikely]] {
        const auto told = shm::body_as<KernelCounts>(record);
        others_counts_[told.index] = told.counts;
    } else if (destination) {
        destination->apply(record);
    }
}

shm::Counts Pipeline::counts_for(const Source& source) const {
    shm::Counts counts = source.counts();
    if (&source != kernel_zero) return counts;
    for (const auto& [index, more] : others_counts_) counts.add(more);
    return counts;
}

std::optional<unsigned> Pipeline::absent_kernel() const {
    for (unsigned index = 0; index < invitation.plan.count; ++index) {
        if (!by_index_.contains(index) && !(receiver && receiver->arrived(index))) return index;
    }
    return std::nullopt;
}

}  // namespace tidemark::outputd
