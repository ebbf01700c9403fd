#include "kernel/cluster/memory_copy.h"

#include <langinfo.h>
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
#include "kernel/calls/footprint.h"
#include "kernel/cluster/orders.h"
#include "kernel/memory/main_heap.h"
#include "kernel/memory/region.h"
#include "kernel/program/loaded_objects.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t largest_stack = std::size_t{1} << 30;

std::size_t page_size() { return static_cast<std::size_t>(getpagesize()); }

std::size_t limit_of(int resource, std::size_t most, std::size_t share = 1) {
    rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(resource, &limit);
    return round_up(std::min<std::size_t>(limit.rlim_cur / share, most), page_size());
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

// The same for what rank 0 may take with `sbrk`. The break is moved and not blocked, because others use it too.
void move_break_away() {
    constexpr std::intptr_t step = std::intptr_t{256} << 20;
    for (int steps = 0; steps < 64; ++steps) {
        const Address begin = address_of(sbrk(step));
        if (begin == UINTPTR_MAX) return;
        const Address first_page = round_up(begin, page_size());
        munmap(bytes_at(first_page), (begin + step) / page_size() * page_size() - first_page - page_size());
    }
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

void put_range(Packer& out, Extent range) {
    if (range.empty()) return;
    out(range);
    write_memory(out, range);
}

// Empty unless a handler has given `putenv` some of its LP's memory.
std::vector<std::string> variables_out_of_reach() {
    char** end = environ;
    while (end != nullptr && *end != nullptr) ++end;
    return std::any_of(environ, end, Region::contains) ? std::vector<std::string>(environ, end)
                                                       : std::vector<std::string>();
}

std::span<std::byte> stack_for_main() {
    const std::size_t size = limit_of(RLIMIT_STACK, largest_stack);
    return {Region::shared_begin() - size, size};
}

}  // namespace

MemoryCopy::MemoryCopy(unsigned rank, unsigned ranks) : stack_mapped_(Region::shared_begin()) {
    fingerprint_ = code_fingerprint() + (MainHeap::loaded == nullptr ? rank : 0);
    if (rank != 0) {
        leave_hole();
        move_break_away();
    }
    globals_ = model_globals();
    stack_ = stack_for_main();
    if (rank == 0) map_growing_stack(stack_.data(), Region::shared_begin());
    Region::reserve_slice(rank, ranks);
}

void MemoryCopy::send(Packer& out, std::span<const Extent> constants) {
    const Extent heap = MainHeap::loaded->used();
    out(heap.end);
    send_changes(out, heap, hashes_);
    for (const std::span<std::byte> range : globals_)
        send_changes(out, Extent::of(range.data(), range.size()), hashes_);
    put_range(out, {address_of(__builtin_frame_address(0)), address_of(stack_.data() + stack_.size())});
    // A block that has not been constant all the time may have changed on its rank, and back.
    Hashes last = std::exchange(constant_hashes_, {});
    for (const Extent block : constants) {
        constant_hashes_.insert(last.extract(block.begin));
        send_changes(out, block, constant_hashes_);
    }
    out(Extent{});

    std::fenv_t environment{};
    std::fegetenv(&environment);
    out(environment);
    // No rank can use one that lies in an LP's heap, and none runs a handler while there is such.
    const std::locale global = Footprint::is_any_common_locale_an_lps() ? std::locale::classic() : std::locale();
    out(*reinterpret_cast<void* const*>(&global));
    out(std::pmr::get_default_resource());
    out(environ, variables_out_of_reach());
    out(std::string(std::setlocale(LC_ALL, nullptr)));
    out(name_of_thread_locale());
}

void MemoryCopy::send_changes(Packer& out, Extent range, Hashes& all) {
    std::vector<std::size_t>& hashes = all[range.begin];
    hashes.resize((range.size() + page_size() - 1) / page_size());
    for (std::size_t& last : hashes) {
        const Extent part = range.within({range.begin, range.begin + page_size()});
        const std::size_t hash =
            std::hash<std::string_view>{}({reinterpret_cast<char*>(bytes_at(part.begin)), part.size()});
        if (std::exchange(last, hash) != hash) put_range(out, part);
        range.begin = part.end;
    }
}

void MemoryCopy::make_room_for(Extent bytes) {
    const Extent pages{bytes.begin / page_size() * page_size(), round_up(bytes.end, page_size())};
    std::byte* first = bytes_at(pages.begin);
    if (Region::contains(first)) Region::open_pages(pages);
    if (first >= Region::shared_begin() - largest_stack && first < stack_mapped_)
        map_fixed(first, std::exchange(stack_mapped_, first));
}

void MemoryCopy::receive(Unpacker& in) {
    if (!MainHeap::loaded->cover(in.next<Address>())) throw std::bad_alloc();
    for (auto range = in.next<Extent>(); !range.empty(); range = in.next<Extent>()) {
        make_room_for(range);
        read_memory(in, range);
    }
    const auto environment = in.next<std::fenv_t>();
    std::fesetenv(&environment);
    adopt_locale(in.next<void*>());
    std::pmr::set_default_resource(in.next<std::pmr::memory_resource*>());
    receive_environment(in);
    const auto locale = in.next<std::string>();
    if (std::setlocale(LC_ALL, locale.c_str()) == nullptr)
        throw std::runtime_error("this node lacks the locale " + locale);
    adopt_thread_locale(in.next<std::string>());
}

void MemoryCopy::receive_environment(Unpacker& in) {
    environ = in.next<char**>();
    variables_ = in.next<std::vector<std::string>>();
    environment_.assign(variables_.size() + 1, nullptr);
    std::ranges::transform(variables_, environment_.begin(), [](std::string& variable) { return variable.data(); });
    if (!variables_.empty()) environ = environment_.data();
    tzset();
}

}  // namespace tidemark::kernel
