// Encodes and decodes a batch's entries: a source's records, its watermarks, its GVT and at last its exit status.
#pragma once

#include <optional>

#include "outputd/commit/merge.h"
#include "outputd/link/wire.h"

namespace tidemark::link {

struct Ending {
    std::int32_t status = 0;  // the kernel's exit status
    std::string failure{};    // If not empty, the source's output is incomplete, and this is why.

    static auto fields(auto& self) { return std::tie(self.status, self.failure); }
};

// Each batch begins with the watermark, so it can be merged without those before it.
class EntryWriter {
public:
    // The only source of a run needs no positions, and its lines can be joined.
    explicit EntryWriter(bool alone) : alone_(alone) {}

    void advance(const outputd::Mark& mark) {
        if (!alone_ && watermark_ < mark) watermark_ = mark;
    }
    void add(shm::Kind kind, shm::StreamId stream, std::string_view body);
    void report_gvt(double gvt) { gvt_ = gvt; }
    // The entries since the last call.
    std::string take(const std::optional<Ending>& ending = {});

    std::size_t size() const { return bytes_.size(); }
    bool watermark_moved() const { return written_ != watermark_; }
    bool gvt_moved() const { return written_gvt_ != gvt_; }

private:
    void write_watermark();
    bool join(shm::StreamId stream, std::string_view body);

    bool alone_;
    std::string bytes_;
    std::size_t joinable_ = 0;  // where the last entry begins, if it is output
    outputd::Mark watermark_, written_;
    double gvt_ = no_gvt;
    double written_gvt_ = no_gvt;
};

struct Contents {
    std::uint64_t records = 0;
    double gvt = no_gvt;
    std::optional<Ending> ending;
};

// Throws Malformed unless every entry is well formed.
Contents inspect(std::string_view entries);
// Gives entries that passed `inspect` to a merge, the ending included.
Contents feed(std::string_view entries, outputd::Merge& merge, std::size_t source);

}  // namespace tidemark::link
