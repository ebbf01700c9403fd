#include "kernel/cluster/pager.h"

#include <pthread.h>
#include <sys/mman.h>
#include <tidemark/output.h>

#include "common/complain.h"
#include "common/process_local.h"
#include "kernel/lp/remote_heaps.h"

namespace tidemark::kernel {
namespace {

TIDEMARK_PROCESS_LOCAL Pager* pager_of_process = nullptr;

std::size_t page_bytes() { return static_cast<std::size_t>(getpagesize()); }

Extent rounded_out(Extent bytes, std::size_t grain) {
    return {bytes.begin / grain * grain, round_up(bytes.end, grain)};
}

// No exception can leave a signal handler, or should reach the model.
[[noreturn]] void fail_to_fetch() {
    complain("out of memory or of mappings for the LPs of other ranks");
    std::_Exit(status_failed);
}

}  // namespace

void Pager::begin_run() {
    const NetworkScope scope;
    if (std::exchange(pager_of_process, this) == nullptr) {
        const auto before_fork = [] {
            if (page_in != nullptr && pager_of_process->is_active_ && getpid() == pager_of_process->process_)
                pager_of_process->before_fork_();
        };
        pthread_atfork(before_fork, nullptr, nullptr);
    }
    directory_ = Directory(network_.ranks());
    unused_.assign(network_.ranks(), {});
    resident_ = replicas_ = pinned_ = {};
    resident_bytes_ = bytes_fetched_ = faults_ = 0;
    before_fork_ = [] {};
    is_active_ = true;
    page_in = on_fault;
    tidemark_on_system_bytes([](const void* bytes, std::size_t size) {
        if (Region::contains(bytes)) pager_of_process->fetch(Extent::of(bytes, size).within({0, Region::end()}));
    });
    struct sigaction action {};
    action.sa_sigaction = on_signal;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    sigaction(SIGSEGV, &action, &previous_action_);
}

void Pager::end_run(bool may_be_reached) {
    fetch_pinned();
    before_fork_ = [this, may_be_reached] {
        fetch(may_be_reached ? Extent{Region::begin(), Region::end()} : Extent{});
    };
}

void Pager::end_paging() {
    if (page_in == nullptr) return;
    for (const Region::Leftover& leftover : Region::leftovers())
        fetch(Extent::of(leftover.whole.data(), leftover.whole.size()));
    abandon();
}

void Pager::abandon() {
    page_in = nullptr;
    tidemark_on_system_bytes(nullptr);
    struct sigaction present {};
    sigaction(SIGSEGV, nullptr, &present);
    if (present.sa_sigaction == on_signal) sigaction(SIGSEGV, &previous_action_, nullptr);
}

// During a run, the CrashGuard comes first.
void Pager::on_signal(int signal, siginfo_t* info, void* context) {
    if (info->si_code > 0 && page_in != nullptr && page_in(address_of(info->si_addr))) return;
    const struct sigaction& previous = pager_of_process->previous_action_;
    if (previous.sa_handler != SIG_DFL && previous.sa_handler != SIG_IGN && (previous.sa_flags & SA_RESETHAND) == 0)
        return previous.sa_sigaction(signal, info, context);
    sigaction(signal, &previous, nullptr);
    if (info->si_code <= 0) raise(signal);  // A fault repeats by itself on return.
}

// Another thread may have fetched the page meanwhile. If it faults there again, the fault is the model's own.
bool Pager::on_fault(Address address) {
    static constinit thread_local std::pair<Address, std::uint64_t> last_in_vain;
    Pager& pager = *pager_of_process;
    if (!Region::contains(bytes_at(address)) || !pager.is_active_ || getpid() != pager.process_) return false;
    const NetworkScope scope;
    const std::scoped_lock lock(pager.mutex_);
    const Chunk* chunk = pager.directory_.chunk_at(address);
    if (chunk == nullptr || pager.directory_[chunk->group].rank == 0) return false;
    if (!pager.resident_.first_in({address, address + 1}).empty()) {
        const std::pair now(address, pager.bytes_fetched_);
        return std::exchange(last_in_vain, now) != now;
    }
    pager.fetch_pages(pager.last_fault_ = pager.pages_for_fault(address).within(chunk->pages));
    return true;
}

// A scan gets ever more. So do faults that go on and on, or the system's list of mappings would overflow.
Extent Pager::pages_for_fault(Address address) {
    constexpr std::size_t longest_scan = std::size_t{1} << 20;
    constexpr std::size_t faults_per_doubling = 4096;
    const Extent pages =
        rounded_out({address, address + 1}, page_bytes() << std::min(faults_++ / faults_per_doubling, 20UL));
    if (pages.begin != last_fault_.end) return pages;
    return pages.joined({pages.begin, pages.begin + std::min(4 * last_fault_.size(), longest_scan)});
}

std::byte* Pager::take(GroupId group, std::size_t size) {
    Extent& unused = unused_[directory_[group].rank];
    if (size > unused.size()) return nullptr;
    const Extent pages{unused.begin, unused.begin + size};
    try {
        Region::open_pages(pages);
    } catch (const std::bad_alloc&) {
        return nullptr;
    }
    unused.begin = pages.end;
    directory_.add({pages, group});
    resident_.add(pages);
    resident_bytes_ += size;
    return bytes_at(pages.begin);
}

void Pager::add_remote_parts(Extent pages, ByRank& parts) {
    directory_.for_each_in(pages, [&](const Chunk& chunk) {
        const unsigned rank = directory_[chunk.group].rank;
        if (rank == 0) return;
        std::vector<Extent>& extents = parts[rank];
        const bool follows = !extents.empty() && extents.back().end == chunk.pages.begin;
        follows ? static_cast<void>(extents.back().end = chunk.pages.end) : extents.push_back(chunk.pages);
    });
}

void Pager::fetch(Extent bytes) {
    if (!is_active_ || getpid() != process_) return;
    const NetworkScope scope;
    const std::scoped_lock lock(mutex_);
    fetch_pages(rounded_out(bytes, page_bytes()));
}

void Pager::fetch_pages(Extent pages) try {
    ByRank missing;
    resident_.for_each_part(pages, false, [&](Extent part) { add_remote_parts(part, missing); });
    for (const auto& [rank, extents] : missing) receive(rank, extents);
} catch (const std::bad_alloc&) {
    fail_to_fetch();
}

void Pager::receive(unsigned rank, std::span<const Extent> extents) {
    packer_to(network_, rank)(Order::read_pages, std::vector(extents.begin(), extents.end()));
    Unpacker in = unpacker_from(network_, rank);
    for (const Extent pages : extents) {
        void* fresh =
            mmap(nullptr, pages.size(), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (fresh == MAP_FAILED) throw std::bad_alloc();
        read_memory(in, Extent::of(fresh, pages.size()));
        Region::install_pages(pages, fresh);
        resident_.add(pages);
        resident_bytes_ += pages.size();
        bytes_fetched_ += pages.size();
    }
}

void Pager::fetch_from(Address address) {
    const std::scoped_lock lock(mutex_);
    if (const Chunk* chunk = directory_.chunk_at(address); chunk != nullptr) fetch({address, chunk->pages.end});
}

// It never faults again, because a library may read it at any time, as `getenv` does.
void Pager::pin_from(Address address) {
    const Chunk* chunk = directory_.chunk_at(address);
    if (chunk == nullptr) return;
    const NetworkScope scope;
    replicate({address, chunk->pages.end});
    if (directory_[chunk->group].rank == 0) return;
    const Extent pages = rounded_out({address, chunk->pages.end}, page_bytes());
    pinned_.add(pages);
}

void Pager::replicate(Extent bytes) {
    const NetworkScope scope;
    GroupState& group = directory_[directory_.chunk_at(bytes.begin)->group];
    group.must_stay = true;
    if (group.rank == 0) return;
    fetch(bytes);
    replicas_.add(rounded_out(bytes, page_bytes()));
}

void Pager::fetch_pinned() {
    pinned_.for_each([this](Extent bytes) { fetch(bytes); });
}

void Pager::write_back(std::vector<bool>& ranks) {
    const NetworkScope scope;
    const std::scoped_lock lock(mutex_);
    ByRank parts;
    resident_.for_each([&](Extent pages) { add_remote_parts(pages, parts); });
    for (const auto& [rank, extents] : parts) {
        ranks[rank] = true;
        Packer out = packer_to(network_, rank);
        out(Order::write_pages, unused_[rank].begin, extents);
        for (const Extent pages : extents) {
            network_.traffic().state_bytes += write_memory(out, pages);
            replicas_.for_each_part(pages, false, Region::close_pages);
            replicas_.for_each_part(pages, true, [this](Extent part) { protect(part); });
        }
    }
    resident_.clear();
    resident_bytes_ = faults_ = 0;
}

void Pager::suspend() {
    is_active_ = false;
    replicas_.for_each(Region::open_pages);
}

// The rest of a replica's pages is now out of date.
void Pager::resume() {
    replicas_.for_each([this](Extent pages) { protect(pages); });
    is_active_ = true;
}

void Pager::protect(Extent pages) const { pinned_.for_each_part(pages, false, Region::protect_pages); }

}  // namespace tidemark::kernel
