// Encodes and decodes a batch's entries: a source's records, its watermarks, its GVT and at last its exit status.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "common/short_copy.h"
#include "outputd/commit/merge.h"
#include "outputd/link/wire.h"

namespace tidemark::link {

struct Ending {
    // In place of an exit status, for a stretch that ends in a save, and for one whose model was killed.
    static constexpr std::int32_t saved = -1, killed = -2;

    std::int32_t status = 0;  // the kernel's exit status
    std::string failure{};    // If not empty, the source's output is incomplete, and this is why.

    static auto fields(auto& self) { return std::tie(self.status, self.failure); }
};

// The body of a `calls` record: the bytes of some calls, a Call for each, and their number as a u16.
class Calls {
public:
    struct [[gnu::packed]] Call {
        double time;
        std::uint16_t size;
    };

    // Throws Malformed if the body is too short.
    explicit Calls(std::string_view body);

    std::string_view text() const { return text_; }
    std::size_t size() const { return table_.size() / sizeof(Call); }
    Call operator[](std::size_t index) const {
        Call call;
        std::memcpy(&call, table_.data() + index * sizeof call, sizeof call);
        return call;
    }
    // The sizes must add up to that of the text.
    template <class Visit>
    void for_each(Visit&& visit) const {
        for (std::size_t index = 0, at = 0; index < size(); at += (*this)[index++].size)
            visit(std::string_view(text_.data() + at, (*this)[index].size), (*this)[index].time);
    }

private:
    std::string_view text_, table_;
};

// Each batch begins with the watermark, so it can be merged without those before it.
class EntryWriter {
public:
    // The only source of a run needs no positions, and its lines can be joined. `timed` is for version 2.
    explicit EntryWriter(bool alone, bool timed = false) : alone_(alone), timed_(timed) {}

    void advance(const outputd::Mark& mark) {
        if (!alone_ && watermark_ < mark) watermark_ = mark;
    }
    void add(shm::Kind kind, shm::StreamId stream, std::string_view body, double time = shm::no_event) {
        const bool joins = kind <= shm::Kind::more && stream == calls_stream_ && call_count_ != 0 &&
                           call_count_ < calls_.size() && text_size_ + body.size() <= text_.size();
        joins ? add_call(body, time) : add_entry(kind, stream, body, time);
    }
    void report_gvt(double gvt) { gvt_ = gvt; }
    // The entries since the last call.
    std::string take(const std::optional<Ending>& ending = {});

    std::size_t size() const { return bytes_.size() + text_size_ + call_count_ * sizeof(Calls::Call); }
    bool watermark_moved() const { return written_ != watermark_; }
    bool gvt_moved() const { return written_gvt_ != gvt_; }

private:
    void add_entry(shm::Kind kind, shm::StreamId stream, std::string_view body, double time);
    void add_call(std::string_view body, double time) {
        calls_[call_count_++] = {time, static_cast<std::uint16_t>(body.size())};
        std::byte* const to = text_.data() + std::exchange(text_size_, text_size_ + body.size());
        if (body.size() >= 32 && body.size() <= 64)
            return copy_both_ends<32>(to, shm::bytes_in(body).data(), body.size());
        std::ranges::copy(shm::bytes_in(body), to);
    }
    void write_calls();
    void write_watermark();
    bool join(shm::StreamId stream, std::string_view body);

    bool alone_;
    bool timed_;
    std::string bytes_;
    std::size_t joinable_ = 0;  // where the last entry begins, if it is output with no time
    outputd::Mark watermark_, written_;
    double gvt_ = no_gvt;
    double written_gvt_ = no_gvt;
    // The `calls` entry that follows `bytes_`.
    shm::StreamId calls_stream_{};
    std::size_t call_count_ = 0;
    std::size_t text_size_ = 0;
    std::array<Calls::Call, 1024> calls_{};
    std::array<std::byte, std::size_t{48} << 10> text_{};
};

struct Contents {
    std::uint64_t records = 0;
    double gvt = no_gvt;
    std::optional<Ending> ending;
};

// Throws Malformed unless every entry is well formed.
Contents inspect(std::string_view entries);
// Gives entries that passed `inspect` to a merge, the ending included. A record has its event's time.
Contents feed(std::string_view entries, outputd::Merge& merge, std::size_t source);

}  // namespace tidemark::link
