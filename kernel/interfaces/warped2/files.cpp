// The file streams of a WARPED2 model's LPs.
#include <algorithm>

#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/warped2/core.h"

namespace tidemark::warped2 {
namespace {

warped::FileStream& stream_of(const warped::LogicalProcess* lp, const std::string& path, std::ios_base::openmode mode) {
    Slot* slot = running_slot();
    if (slot == nullptr) return *claim_file(*lp, path, mode);
    if (slot->lp != lp) kernel::refuse("it asked for the stream of %s in another LP's name", path.c_str());
    const auto found = std::ranges::find(slot->files, path, &Slot::File::path);
    if (found != slot->files.end()) return found->stream;
    if (warped::FileStream* mains = claim_file(*lp, path, mode); mains != nullptr) return *mains;
    return slot->files.emplace_front(path, mode).stream;
}

}  // namespace
}  // namespace tidemark::warped2

namespace warped {

FileStream& LogicalProcess::getInputFileStream(const std::string& path) {
    return tidemark::warped2::stream_of(this, path, std::ios_base::in);
}

FileStream& LogicalProcess::getOutputFileStream(const std::string& path, const std::shared_ptr<Event>& /*cause*/) {
    return tidemark::warped2::stream_of(this, path, std::ios_base::out);
}

}  // namespace warped
