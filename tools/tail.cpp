#include "tools/tail.h"

#include <charconv>
#include <cstdio>

#include "common/complain.h"
#include "common/descriptor.h"

namespace tidemark::tools {
namespace {

using link::Piece;
using link::State;

struct Lines {
    bool from_end = false;
    std::uint64_t count = 0;  // to show at the end, or to skip at the start
};

Lines parse_lines(const std::string& text) {
    if (text == "all") return {};
    const bool from_start = text.starts_with('+');
    const char* end = text.data() + text.size();
    std::uint64_t count = 0;
    const auto parsed = std::from_chars(text.data() + (from_start ? 1 : 0), end, count);
    if (parsed.ec != std::errc{} || parsed.ptr != end) {
        throw std::invalid_argument("-n takes a number of lines, +N or all, not '" + text + "'");
    }
    return {!from_start, from_start && count > 0 ? count - 1 : count};
}

class Tail {
public:
    Tail(const Contact& collector, const TailOptions& options)
        : options_(options), lines_(parse_lines(options.lines)), inquiry_(collector, options.follow) {}

    int run() {
        const auto began = link::Clock::now();
        Piece piece = read(0, 0);
        const std::chrono::microseconds age(piece.now - piece.run.started);
        // All of a run that began while this waited for the collector is news.
        const bool is_new = options_.follow && age < link::Clock::now() - began;
        generation_ = piece.generation;
        if (lines_.from_end && !is_new) offset_ = start_of_last_lines(piece.stream_size);
        if (!lines_.from_end) skip_ = lines_.count;
        if (options_.follow) return follow();
        check_found(piece);
        const std::uint64_t end = piece.stream_size;
        while (offset_ < end && offset_ < piece.stream_size) piece = show_next(end - offset_);
        return 0;
    }

private:
    int follow() {
        for (;;) {
            const Piece piece = show_next(link::max_read_size);
            const State state = piece.run.state;
            if (state == State::absent || state == State::running || offset_ < piece.stream_size) continue;
            if (!piece.run.failure.empty()) throw std::runtime_error(options_.run + " failed: " + piece.run.failure);
            check_found(piece);
            return 0;
        }
    }

    void check_found(const Piece& piece) const {
        if (piece.run.state == State::absent) throw std::runtime_error("there is no run '" + options_.run + "'");
        if (piece.generation == 0) throw std::runtime_error(options_.run + " has no stream '" + options_.stream + "'");
    }

    Piece read(std::uint64_t offset, std::uint64_t size) {
        const auto capped = static_cast<std::uint32_t>(std::min<std::uint64_t>(size, link::max_read_size));
        Piece piece = inquiry_.ask({0, options_.run, options_.stream, generation_, offset, capped, options_.follow});
        if (started_ != 0 && piece.run.started != started_) {
            throw std::runtime_error(options_.run + " was removed from the collector");
        }
        started_ = piece.run.started;
        return piece;
    }

    // The search is the reader's, so that a long one cannot hold the collector up.
    std::uint64_t start_of_last_lines(std::uint64_t size) {
        if (lines_.count == 0 || size == 0) return size;
        std::uint64_t left = lines_.count;
        // The last byte belongs to the last line, whatever it is.
        for (std::uint64_t end = size - 1, step = 8192; end > 0; step = link::max_read_size) {
            const std::uint64_t begin = end - std::min(end, step);
            const std::string bytes = read(begin, end - begin).bytes;
            for (std::size_t i = bytes.size(); i > 0; --i) {
                if (bytes[i - 1] == '\n' && --left == 0) return begin + i;
            }
            end = begin;
        }
        return 0;
    }

    Piece show_next(std::uint64_t size) {
        Piece piece = read(offset_, size);
        if (std::exchange(generation_, piece.generation) != piece.generation && std::exchange(offset_, 0) > 0) {
            complain(options_.stream + ": file truncated");
        }
        offset_ += piece.bytes.size();
        std::string_view bytes = piece.bytes;
        for (; skip_ > 0 && !bytes.empty(); bytes.remove_prefix(1)) skip_ -= bytes.front() == '\n' ? 1 : 0;
        if (std::fwrite(bytes.data(), 1, bytes.size(), stdout) != bytes.size() || std::fflush(stdout) != 0) {
            throw_errno("cannot write to stdout");
        }
        return piece;
    }

    const TailOptions& options_;
    Lines lines_;
    Inquiry inquiry_;
    std::int64_t started_ = 0;  // tells the run from a later one of its name
    std::uint64_t generation_ = 0;
    std::uint64_t offset_ = 0;
    std::uint64_t skip_ = 0;
};

}  // namespace

int tail(const Contact& collector, const TailOptions& options) {
    link::check_run_name(options.run);
    return Tail(collector, options).run();
}

}  // namespace tidemark::tools
