#include "tools/tail.h"

#include <charconv>
#include <cmath>
#include <cstdio>

#include "common/complain.h"
#include "common/descriptor.h"
#include "common/variables.h"

namespace tidemark::tools {
namespace {

using link::Piece;
using link::Range;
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

double parse_time(const std::string& flag, const std::string& text, double usual) {
    const double time = text.empty() ? usual : parse_number(text);
    if (std::isnan(time)) throw std::invalid_argument(flag + " takes a simulated time, not '" + text + "'");
    return time;
}

class Tail {
public:
    Tail(const Contact& collector, const TailOptions& options)
        : options_(options),
          by_time_(!options.since.empty() || !options.until.empty()),
          since_(parse_time("--since", options.since, -HUGE_VAL)),
          until_(parse_time("--until", options.until, HUGE_VAL)),
          lines_(parse_lines(!options.lines.empty() ? options.lines
                             : by_time_             ? "all"
                                                    : "10")),
          inquiry_(collector, options.follow) {
        if (since_ > until_)
            throw std::invalid_argument("--since " + options.since + " is after --until " + options.until);
    }

    int run() {
        const auto began = link::Clock::now();
        Piece piece = read(0, 0);
        const std::chrono::microseconds age(piece.now - piece.run.started);
        // All of a run that began while this waited for the collector is news.
        const bool is_new = options_.follow && age < link::Clock::now() - began;
        if (!options_.follow) check_found(piece);
        generation_ = piece.generation;
        if (lines_.from_end && !is_new) offset_ = start_of_last_lines(piece.stream_size);
        if (!lines_.from_end) skip_ = lines_.count;
        if (options_.follow) return follow();
        const std::uint64_t end = piece.stream_size;
        if (by_time_) return show_span(end), 0;
        while (offset_ < end && offset_ < piece.stream_size) piece = show_next(end - offset_);
        return 0;
    }

private:
    int follow() {
        for (std::string noted;;) {
            const Piece piece = by_time_ ? await_span() : show_next(link::max_read_size);
            const State state = piece.run.state;
            if (std::exchange(noted, piece.run.failure) != piece.run.failure && !noted.empty() &&
                piece.run.is_resumable())
                complain(options_.run + " has stopped: " + noted + "; waiting for it to be resumed");
            if (state == State::absent || state == State::running || (!by_time_ && offset_ < piece.stream_size))
                continue;
            if (!piece.run.failure.empty()) throw std::runtime_error(options_.run + " failed: " + piece.run.failure);
            check_found(piece);
            return 0;
        }
    }

    // Waits until the stream has grown, and shows what has come.
    Piece await_span() {
        Piece piece = read(std::max(seen_, offset_), 1);
        follow_generation(piece);
        seen_ = piece.stream_size;
        if (generation_ != 0) show_span(seen_);
        return piece;
    }

    // The chosen parts from `offset` to `end`. It moves `offset` to where a later search would go on.
    std::vector<Range> ranges(std::uint64_t& offset, std::uint64_t end) {
        if (!by_time_) return {{std::exchange(offset, end), end}};
        std::vector<Range> all;
        for (bool moves = true; moves;) {
            const link::Found found =
                inquiry_.ask(link::Find{0, options_.run, options_.stream, offset, since_, until_});
            if (found.generation != generation_) return truncated(), all;
            for (const Range& range : found.ranges) {
                if (range.begin < end) all.push_back({range.begin, std::min(range.end, end)});
            }
            moves = found.searched > offset && found.searched < end;
            offset = std::max(offset, std::min(found.searched, end));
        }
        return all;
    }

    void show_span(std::uint64_t end) {
        for (Range range : ranges(offset_, end)) {
            while (range.begin < range.end) {
                const Piece piece = read(range.begin, range.end - range.begin);
                if (piece.bytes.empty()) return truncated();
                range.begin += piece.bytes.size();
                show(piece.bytes);
            }
        }
    }

    // A follower learns of it with its next piece.
    void truncated() const {
        if (!options_.follow) throw std::runtime_error(options_.stream + " was truncated while it was read");
    }

    void check_found(const Piece& piece) const {
        if (piece.run.state == State::absent) throw std::runtime_error("there is no run '" + options_.run + "'");
        if (piece.generation == 0) throw std::runtime_error(options_.run + " has no stream '" + options_.stream + "'");
    }

    Piece read(std::uint64_t offset, std::uint64_t size) {
        const auto capped = static_cast<std::uint32_t>(std::min<std::uint64_t>(size, link::max_read_size));
        Piece piece =
            inquiry_.ask(link::Read{0, options_.run, options_.stream, generation_, offset, capped, options_.follow});
        if (started_ != 0 && piece.run.started != started_) {
            throw std::runtime_error(options_.run + " was removed from the collector");
        }
        started_ = piece.run.started;
        return piece;
    }

    // The search is the reader's, so that a long one cannot hold the collector up.
    std::uint64_t start_of_last_lines(std::uint64_t size) {
        if (lines_.count == 0 || size == 0) return size;
        std::uint64_t from = 0;
        std::vector<Range> parts = ranges(from, size);
        if (!parts.empty()) --parts.back().end;  // The last byte belongs to the last line, whatever it is.
        std::uint64_t left = lines_.count;
        for (std::uint64_t step = 8192; !parts.empty(); step = link::max_read_size) {
            Range& part = parts.back();
            const std::uint64_t begin = part.end - std::min(part.end - part.begin, step);
            const std::string bytes = begin == part.end ? "" : read(begin, part.end - begin).bytes;
            for (std::size_t i = bytes.size(); i > 0; --i) {
                if (bytes[i - 1] == '\n' && --left == 0) return begin + i;
            }
            if ((part.end = begin) == part.begin) parts.pop_back();
        }
        return 0;
    }

    void follow_generation(const Piece& piece) {
        if (std::exchange(generation_, piece.generation) != piece.generation && std::exchange(offset_, 0) > 0) {
            complain(options_.stream + ": file truncated");
        }
    }

    Piece show_next(std::uint64_t size) {
        Piece piece = read(offset_, size);
        follow_generation(piece);
        offset_ += piece.bytes.size();
        show(piece.bytes);
        return piece;
    }

    void show(std::string_view bytes) {
        for (; skip_ > 0 && !bytes.empty(); bytes.remove_prefix(1)) skip_ -= bytes.front() == '\n' ? 1 : 0;
        if (std::fwrite(bytes.data(), 1, bytes.size(), stdout) != bytes.size() || std::fflush(stdout) != 0) {
            throw_errno("cannot write to stdout");
        }
    }

    const TailOptions& options_;
    bool by_time_;
    double since_, until_;
    Lines lines_;
    Inquiry inquiry_;
    std::int64_t started_ = 0;  // tells the run from a later one of its name
    std::uint64_t generation_ = 0;
    std::uint64_t offset_ = 0;
    std::uint64_t seen_ = 0;  // the stream's size at the last search by time
    std::uint64_t skip_ = 0;
};

}  // namespace

int tail(const Contact& collector, const TailOptions& options) {
    link::check_run_name(options.run);
    return Tail(collector, options).run();
}

}  // namespace tidemark::tools
