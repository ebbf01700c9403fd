#include "kernel/cluster/memory_copy.h"

#include <langinfo.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cfenv>
#include <clocale>
#include <locale>
#include <memory_resource>

#include "common/process_local.h"
#include "common/ring.h"
#include "kernel/execution/allocation.h"
#include "kernel/memory/region.h"
#include "kernel/program/loaded_objects.h"

namespace tidemark::kernel {
namespace {

using Range = std::span<std::byte>;

constexpr std::size_t largest_stack = std::size_t{1} << 30;

std::size_t page_size() { return static_cast<std::size_t>(getpagesize()); }

std::size_t heap_size() {
#if __GLIBC_PREREQ(2, 33)
    return mallinfo2().arena;
#else
    return static_cast<unsigned>(mallinfo().arena);
#endif
}

std::byte* heap_end() { return static_cast<std::byte*>(sbrk(0)); }

std::size_t limit_of(int resource, std::size_t most, std::size_t share = 1) {
    rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(resource, &limit);
    return round_up(std::min<std::size_t>(limit.rlim_cur / share, most), page_size());
}

// One block of glibc's heap is the main thread's cache of free blocks, which each process must keep. It is the first to
// point to a block that has just been freed. In glibc 2.43 others come before it.
Range cache_of_free_blocks() {
    void* volatile block = std::malloc(1);
    const volatile auto freed = reinterpret_cast<std::size_t>(block);
    std::free(block);
    if (heap_size() == 0)
        throw std::runtime_error("a model whose malloc is replaced, as by a sanitizer, cannot run under mpirun");
    for (std::byte* at = heap_end() - heap_size(); at < heap_end();) {
        const auto* words = reinterpret_cast<const std::size_t*>(at);
        const std::size_t size = words[1] & ~std::size_t{15};
        if (std::count(words + 2, words + size / sizeof size, +freed) != 0) return {at + sizeof size, size};
        at += size;
    }
    return {heap_end() - heap_size(), 0};  // A tunable has turned the cache off.
}

// Takes the addresses that rank 0's next mappings will get, so that nothing else comes to lie there.
void leave_hole() {
    const auto take = [](std::size_t size) {
        void* at = mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (at == MAP_FAILED) throw std::bad_alloc();
        return at;
    };
    const void* hole = take(limit_of(RLIMIT_AS, Region::shared_size() / 32, 4));
    while (take(page_size()) > hole) continue;  // the gaps between libraries
}

// A std::locale is one pointer. The last one is never released, because rank 0 may have freed it.
void adopt_locale(void* pointer) {
    TIDEMARK_PROCESS_LOCAL static void* adopted = nullptr;
    if (std::exchange(adopted, pointer) == pointer) return;
    alignas(std::locale) std::array<std::byte, sizeof(std::locale)> last{};
    new (last.data()) std::locale(std::locale::global(*reinterpret_cast<const std::locale*>(&pointer)));
}

// As `newlocale` takes it, or empty for the process's locale.
std::string name_of_thread_locale() {
    constexpr std::array<std::pair<int, const char*>, 12> categories{{{LC_CTYPE, "CTYPE"},
                                                                      {LC_NUMERIC, "NUMERIC"},
                                                                      {LC_TIME, "TIME"},
                                                                      {LC_COLLATE, "COLLATE"},
                                                                      {LC_MONETARY, "MONETARY"},
                                                                      {LC_MESSAGES, "MESSAGES"},
                                                                      {LC_PAPER, "PAPER"},
                                                                      {LC_NAME, "NAME"},
                                                                      {LC_ADDRESS, "ADDRESS"},
                                                                      {LC_TELEPHONE, "TELEPHONE"},
                                                                      {LC_MEASUREMENT, "MEASUREMENT"},
                                                                      {LC_IDENTIFICATION, "IDENTIFICATION"}}};
    std::string name;
    if (uselocale(nullptr) == LC_GLOBAL_LOCALE) return name;
    for (const auto& [category, word] : categories)
        name.append(name.empty() ? "LC_" : ";LC_")
            .append(word)
            .append("=")
            .append(nl_langinfo(_NL_LOCALE_NAME(category)));
    return name;
}

void adopt_thread_locale(const std::string& name) {
    if (name == name_of_thread_locale()) return;
    locale_t wanted = name.empty() ? LC_GLOBAL_LOCALE : newlocale(LC_ALL_MASK, name.c_str(), nullptr);
    if (wanted == nullptr) throw std::runtime_error("this node lacks the locale " + name);
    if (locale_t last = uselocale(wanted); last != LC_GLOBAL_LOCALE) freelocale(last);
}

void put_range(Packer& out, Range range) {
    if (range.empty()) return;
    out(range);
    out.write(range.data(), range.size());
}

}  // namespace

MemoryCopy::MemoryCopy(unsigned rank, unsigned ranks)
    : cache_(cache_of_free_blocks()),
      heap_begin_(heap_end() - heap_size()),
      heap_(heap_end()),
      stack_mapped_(Region::shared_begin()) {
    fingerprint_ = code_fingerprint() + reinterpret_cast<std::uintptr_t>(cache_.data());
    if (rank == 0) {
        // All that `main` allocates must lie in the one range, which must not shrink while it is read.
        mallopt(M_ARENA_MAX, 1);
        mallopt(M_MMAP_MAX, 0);
        mallopt(M_TRIM_THRESHOLD, -1);
    } else {
        leave_hole();
        give_up_heap();
    }
    globals_ = model_globals();
    const std::size_t stack_size = limit_of(RLIMIT_STACK, largest_stack);
    stack_ = {Region::shared_begin() - stack_size, stack_size};
    if (rank == 0) map_growing_stack(stack_.data(), Region::shared_begin());
    Region::reserve_slice(rank, ranks);
}

// Once the heap cannot grow and has no free block, glibc allocates elsewhere and never looks at it again.
void MemoryCopy::give_up_heap() {
    constexpr std::size_t largest_cached = 1032;
    std::byte* end = heap_end();
    heap_.cover(page_size());
    for (std::size_t size = largest_cached; size > 16; size -= 16) {
        for (void* volatile block = heap_begin_; block >= heap_begin_ && block < end;) block = std::malloc(size);
    }
}

void MemoryCopy::send(Packer& out) {
    const Range heap(heap_begin_, heap_end());
    const Range region = Region::used();
    out(heap);
    out(region);
    send_changes(out, {heap_begin_, cache_.data()});
    send_changes(out, {cache_.data() + cache_.size(), heap.data() + heap.size()});
    for (const Range range : globals_) send_changes(out, range);
    put_range(out, {static_cast<std::byte*>(__builtin_frame_address(0)), stack_.data() + stack_.size()});
    // Older segments change too, but each goes to the one rank that runs its LP.
    put_range(out, region.subspan(std::exchange(region_sent_, region.size())));
    out(Range{});

    std::fenv_t environment{};
    std::fegetenv(&environment);
    out(environment);
    const std::locale global;
    out(*reinterpret_cast<void* const*>(&global));
    out(std::pmr::get_default_resource());
    out(environ);
    out(std::string(std::setlocale(LC_ALL, nullptr)));
    out(name_of_thread_locale());
}

void MemoryCopy::send_changes(Packer& out, Range range) {
    std::vector<std::size_t>& hashes = hashes_[range.data()];
    hashes.resize((range.size() + page_size() - 1) / page_size());
    for (std::size_t i = 0; i < hashes.size(); ++i) {
        const Range part = range.subspan(i * page_size(), std::min(page_size(), range.size() - i * page_size()));
        const std::size_t hash = std::hash<std::string_view>{}({reinterpret_cast<char*>(part.data()), part.size()});
        if (std::exchange(hashes[i], hash) != hash) put_range(out, part);
    }
}

void MemoryCopy::map_stack_down_to(std::byte* address) {
    std::byte* page = address - reinterpret_cast<std::uintptr_t>(address) % page_size();
    FixedPages(page).cover_up_to(std::exchange(stack_mapped_, page));
}

void MemoryCopy::receive(Unpacker& in) {
    const auto heap = in.next<Range>();
    heap_.cover_up_to(heap.data() + heap.size());
    copied_heap = heap;
    Region::cover(0, in.next<Range>());
    for (auto range = in.next<Range>(); !range.empty(); range = in.next<Range>()) {
        if (range.data() >= Region::shared_begin() - largest_stack && range.data() < stack_mapped_)
            map_stack_down_to(range.data());
        in.read(range.data(), range.size());
    }
    const auto environment = in.next<std::fenv_t>();
    std::fesetenv(&environment);
    adopt_locale(in.next<void*>());
    std::pmr::set_default_resource(in.next<std::pmr::memory_resource*>());
    environ = in.next<char**>();
    tzset();
    const auto locale = in.next<std::string>();
    if (std::setlocale(LC_ALL, locale.c_str()) == nullptr)
        throw std::runtime_error("this node lacks the locale " + locale);
    adopt_thread_locale(in.next<std::string>());
}

}  // namespace tidemark::kernel
