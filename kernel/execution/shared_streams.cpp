// Replaces a few functions of libstdc++, to learn which streams are shared and to keep their memory out of LP heaps.
#include "kernel/execution/shared_streams.h"

#include <unistd.h>

#include <array>
#include <atomic>
#include <cstring>
#include <fstream>
#include <iostream>
#include <locale>
#include <map>
#include <mutex>

#include "common/guard_buffer.h"
#include "common/library_scope.h"
#include "common/replace.h"
#include "common/thread_id.h"
#include "kernel/execution/allocation.h"
#include "kernel/execution/executor.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {
namespace {

void before_use() {
    if (Executor::running() != nullptr) Executor::current().require_alone("a stream that belongs to no LP");
}

// An event may set the width or the flags before it reaches the guard, so all of the stream's bytes are put back.
struct Shared {
    GuardBuffer<before_use> guard;
    std::array<std::byte, sizeof(std::ios)> image{};
};

// Other ranks read their copy of these. The map is never destroyed, because global streams may outlive it.
std::map<void*, Shared>* shared = nullptr;
std::mutex mutex;                    // guards `shared`
std::atomic<bool> guarding = false;  // It publishes nothing: it changes only while no event runs.

struct Access {
    LibraryScope scope;
    std::scoped_lock<std::mutex> lock{mutex};
};

// Null for a wide stream.
std::ios* stream_at(void* base) { return dynamic_cast<std::ios*>(static_cast<std::ios_base*>(base)); }

std::array<const std::ios*, 3> standard_streams() { return {&std::cout, &std::cerr, &std::clog}; }

// By address, because the stream is not yet built.
bool is_standard(const void* base) {
    const auto part_of = [&](const auto& stream) { return base >= &stream && base < &stream + 1; };
    return part_of(std::cout) || part_of(std::cerr) || part_of(std::clog) || part_of(std::cin) || part_of(std::wcout) ||
           part_of(std::wcerr) || part_of(std::wclog) || part_of(std::wcin);
}

void add(void* base) {
    if (guarding || LibraryScope::active() || (Executor::running() != nullptr && !building_static())) return;
    // The stubs look after the standard streams, and a thread of the model's own may use its streams at any time.
    if (is_standard(base) || thread_id() != getpid()) return;
    const Access access;
    if (shared == nullptr) shared = new std::map<void*, Shared>;
    shared->try_emplace(base);
}

void forget(void* base) {
    if (guarding && Executor::running() != nullptr) return;
    const Access access;
    if (shared != nullptr) shared->erase(base);
}

// A file or string stream holds its buffer just before its std::ios, which is a virtual base.
bool is_shared(std::streambuf* buffer) {
    const Access access;
    if (shared == nullptr) return false;
    const auto next = shared->upper_bound(buffer);
    if (next == shared->end()) return false;
    const std::ios* stream = stream_at(next->first);
    return next->second.guard.guarded == buffer || (stream != nullptr && stream->rdbuf() == buffer);
}

template <class Change>
auto change_buffer(std::streambuf* buffer, Change&& change) {
    if (running_heap == nullptr || !is_shared(buffer)) return change();
    before_use();
    const HeapSuspended suspended;
    return change();
}

template <class Character>
void flush_file(void* base) {
    const auto* stream = dynamic_cast<std::basic_ios<Character>*>(static_cast<std::ios_base*>(base));
    if (auto* file = dynamic_cast<std::basic_filebuf<Character>*>(stream != nullptr ? stream->rdbuf() : nullptr))
        file->pubsync();
}

// Outside the LP's heap. Returns false if it is not the cache for numbers of these characters.
template <class Character>
bool rebuild_cache(void* locale, const std::locale::facet* cache) {
    const auto* for_numbers = dynamic_cast<const std::__numpunct_cache<Character>*>(cache);
    if (for_numbers == nullptr) return false;
    delete for_numbers;
    const HeapSuspended suspended;
    std::__use_cache<std::__numpunct_cache<Character>>()(*reinterpret_cast<const std::locale*>(&locale));
    return true;
}

}  // namespace

std::vector<std::span<const std::byte>> shared_stream_formats() {
    const Access access;
    std::vector<std::span<const std::byte>> formats;
    for (const std::ios* stream : standard_streams()) formats.push_back(std::as_bytes(std::span(stream, 1)));
    if (shared == nullptr) return formats;
    for (const auto& [base, entry] : *shared) formats.emplace_back(static_cast<std::byte*>(base), sizeof(std::ios));
    return formats;
}

bool overlaps_shared_stream_format(std::span<const std::byte> bytes) {
    const auto overlaps = [&](const void* base) {
        return base < bytes.data() + bytes.size() &&
               static_cast<const std::byte*>(base) + sizeof(std::ios) > bytes.data();
    };
    if (std::ranges::any_of(standard_streams(), overlaps)) return true;
    const Access access;
    if (shared == nullptr) return false;
    const auto next = shared->lower_bound(const_cast<std::byte*>(bytes.data() + bytes.size()));
    return next != shared->begin() && overlaps(std::prev(next)->first);
}

void flush_shared_streams() {
    std::vector<void*> bases;
    if (const Access access; shared != nullptr) {
        for (const auto& entry : *shared) bases.push_back(entry.first);
    }
    for (void* base : bases) {
        flush_file<char>(base);
        flush_file<wchar_t>(base);
    }
    std::fflush(nullptr);
}

SharedStreamsGuarded::SharedStreamsGuarded() {
    const Access access;
    guarding = true;
    if (shared == nullptr) return;
    for (auto& [base, entry] : *shared) {
        std::ios* stream = stream_at(base);
        if (stream == nullptr || stream->rdbuf() == nullptr) continue;
        std::memcpy(entry.image.data(), static_cast<void*>(stream), entry.image.size());
        entry.guard.guarded = stream->rdbuf();
        // Unlike `rdbuf`, this keeps the stream's state.
        struct Protected : std::ios {
            using std::ios::set_rdbuf;
        };
        (stream->*&Protected::set_rdbuf)(&entry.guard);
    }
}

SharedStreamsGuarded::~SharedStreamsGuarded() {
    const Access access;
    guarding = false;
    if (shared == nullptr) return;
    for (auto& [base, entry] : *shared) {
        if (std::exchange(entry.guard.guarded, nullptr) != nullptr)
            std::memcpy(base, entry.image.data(), entry.image.size());
    }
}

}  // namespace tidemark::kernel

using namespace tidemark::kernel;

// NOLINTBEGIN(bugprone-reserved-identifier): the names are libstdc++'s

// std::ios_base's constructor and destructor
TIDEMARK_REPLACE(void, _ZNSt8ios_baseC2Ev, (void* base)) {
    TIDEMARK_REPLACED(_ZNSt8ios_baseC2Ev)(base);
    add(base);
}
TIDEMARK_REPLACE(void, _ZNSt8ios_baseD2Ev, (void* base)) {
    forget(base);
    TIDEMARK_REPLACED(_ZNSt8ios_baseD2Ev)(base);
}

// std::filebuf::open and close
TIDEMARK_REPLACE(void*, _ZNSt13basic_filebufIcSt11char_traitsIcEE4openEPKcSt13_Ios_Openmode,
                 (std::streambuf * buffer, const char* name, int mode)) {
    const auto real = TIDEMARK_REPLACED(_ZNSt13basic_filebufIcSt11char_traitsIcEE4openEPKcSt13_Ios_Openmode);
    return change_buffer(buffer, [&] { return real(buffer, name, mode); });
}
TIDEMARK_REPLACE(void*, _ZNSt13basic_filebufIcSt11char_traitsIcEE5closeEv, (std::streambuf * buffer)) {
    const auto real = TIDEMARK_REPLACED(_ZNSt13basic_filebufIcSt11char_traitsIcEE5closeEv);
    return change_buffer(buffer, [&] { return real(buffer); });
}

// std::stringbuf::overflow, which makes its string grow. No speculative event gets this far with a shared one.
TIDEMARK_REPLACE(int, _ZNSt7__cxx1115basic_stringbufIcSt11char_traitsIcESaIcEE8overflowEi,
                 (std::streambuf * buffer, int c)) {
    const auto real = TIDEMARK_REPLACED(_ZNSt7__cxx1115basic_stringbufIcSt11char_traitsIcESaIcEE8overflowEi);
    return guarding ? real(buffer, c) : change_buffer(buffer, [&] { return real(buffer, c); });
}

// std::locale::_Impl::_M_install_cache. A locale keeps what it works out for the first number that it formats, and that
// must not lie in the heap of the LP that happened to be first.
TIDEMARK_REPLACE(void, _ZNSt6locale5_Impl16_M_install_cacheEPKNS_5facetEm,
                 (void* locale, const std::locale::facet* cache, std::size_t index)) {
    const void* caches = static_cast<void**>(locale)[3];  // its table of them
    if (Region::contains(cache) && !Region::contains(caches)) {
        Executor::current().require_alone("the first use of a std::locale");
        if (rebuild_cache<char>(locale, cache) || rebuild_cache<wchar_t>(locale, cache)) return;
    }
    TIDEMARK_REPLACED(_ZNSt6locale5_Impl16_M_install_cacheEPKNS_5facetEm)(locale, cache, index);
}

// NOLINTEND(bugprone-reserved-identifier)
