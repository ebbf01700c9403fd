// std::cout, std::cerr and std::clog for speculative events. stubs/shim/iostream points a model's names here.
//
// A stream's format is state that every LP shares. Each thread works on a copy of the format that the streams had when
// speculation began. An event that leaves its copy changed is run again alone, on the real streams.
#include <array>
#include <cstring>
#include <ext/stdio_sync_filebuf.h>
#include <iostream>
#include <memory>

#include "common/guard_buffer.h"
#include "common/library_scope.h"
#include "stubs/client/client.h"

extern "C" {
constinit thread_local std::ostream* tidemark_cout = &std::cout;
constinit thread_local std::ostream* tidemark_cerr = &std::cerr;
constinit thread_local std::ostream* tidemark_clog = &std::clog;
}

namespace tidemark::stubs {
namespace {

constexpr std::size_t stream_count = 3;
constexpr std::array<std::ostream*, stream_count> real_streams = {&std::cout, &std::cerr, &std::clog};

void before_shared_write() { irrevocable("a write to a shared std::ostream"); }

// What a real stream was like when speculation began.
struct Baseline {
    std::ios format{nullptr};
    std::ios::iostate state{};
    std::ios::iostate exceptions{};
    GuardBuffer<before_shared_write> guard;

    void save(std::ostream& stream) {
        state = stream.rdstate();
        exceptions = stream.exceptions();
        stream.exceptions({});
        format.copyfmt(stream);
        guard.guarded = stream.rdbuf();
    }
    void apply(std::ostream& stream, std::streambuf* buffer) const {
        stream.exceptions({});
        stream.copyfmt(format);
        stream.rdbuf(guard.guarded == nullptr ? nullptr : buffer);
        stream.clear(state);
        if ((state & exceptions) == 0) stream.exceptions(exceptions);
    }
    // The library's own buffer has no state, and writes through stdio.
    std::streambuf* buffer_for_events() {
        return dynamic_cast<__gnu_cxx::stdio_sync_filebuf<char>*>(guard.guarded) != nullptr ? guard.guarded : &guard;
    }
};

// Written only while no event runs. Never destroyed, because `exit` can be called while workers exist.
std::array<Baseline, stream_count>* baselines = nullptr;
std::uint64_t generation = 0;
bool speculating = false;

class ThreadStreams {
public:
    void enter() {
        if (generation_ != generation) reset();
        tidemark_cout = &streams_.at(0);
        tidemark_cerr = &streams_.at(1);
        tidemark_clog = &streams_.at(2);
    }

    bool leave() {
        tidemark_cout = &std::cout;
        tidemark_cerr = &std::cerr;
        tidemark_clog = &std::clog;
        // Comparing the objects' bytes covers flags, fill, locale, buffer, tie and the words of custom manipulators.
        if (std::memcmp(bytes(), image_.data(), image_.size()) == 0) return false;
        reset();
        return true;
    }

private:
    const void* bytes() const { return streams_.data(); }

    void reset() {
        const LibraryScope scope;
        for (std::size_t i = 0; i < stream_count; ++i) {
            std::ostream& stream = streams_.at(i);
            baselines->at(i).apply(stream, baselines->at(i).buffer_for_events());
            for (std::size_t other = 0; other < stream_count; ++other) {
                if (stream.tie() == real_streams.at(other)) stream.tie(&streams_.at(other));
            }
        }
        std::memcpy(image_.data(), bytes(), image_.size());
        generation_ = generation;
    }

    std::array<std::ostream, stream_count> streams_{std::ostream{nullptr}, std::ostream{nullptr},
                                                    std::ostream{nullptr}};
    std::array<std::byte, sizeof streams_> image_{};
    std::uint64_t generation_ = 0;
};

thread_local ThreadStreams thread_streams;

// A reference to a real stream that was taken before the run still works: its first write makes the event run alone.
void speculate() {
    if (std::exchange(speculating, true)) return;
    if (baselines == nullptr) baselines = new std::array<Baseline, stream_count>;
    ++generation;
    for (std::size_t i = 0; i < stream_count; ++i) {
        Baseline& baseline = baselines->at(i);
        baseline.save(*real_streams.at(i));
        baseline.apply(*real_streams.at(i), &baseline.guard);
    }
}

void settle() {
    if (!std::exchange(speculating, false)) return;
    for (std::size_t i = 0; i < stream_count; ++i)
        baselines->at(i).apply(*real_streams.at(i), baselines->at(i).guard.guarded);
}

void begin_event() {
    if (speculating) thread_streams.enter();
}

bool end_event() { return speculating && thread_streams.leave(); }

constexpr IostreamHooks hooks{speculate, settle, begin_event, end_event};
[[maybe_unused]] const bool hooked = (iostream_hooks = &hooks) != nullptr;

bool asked_for_sync = true;

}  // namespace
}  // namespace tidemark::stubs

// The streams always write through stdio, in every mode, so that their order against printf is the order of the calls.
// The standard leaves the effect of `false` to the implementation.
[[gnu::weak]] bool std::ios_base::sync_with_stdio(bool sync) {
    return std::exchange(tidemark::stubs::asked_for_sync, tidemark::stubs::asked_for_sync && sync);
}
