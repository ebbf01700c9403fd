#include "shm/device.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <bit>

#include "common/above_stdio.h"
#include "shm/control.h"

namespace tidemark::shm {
namespace {

namespace ipc = boost::interprocess;

constexpr std::array<char, 8> magic = {'t', 'i', 'd', 'e', 'm', 'a', 'r', 'k'};
constexpr std::uint64_t capacity_bits = 63;

std::size_t whole_pages(std::size_t size) { return round_up(size, ipc::mapped_region::get_page_size()); }
std::uint64_t offset_of(RingAddress address) { return static_cast<std::uint64_t>(address) & ~capacity_bits; }

// It also holds for shared memory, and going past it raises SIGXFSZ.
std::uint64_t file_size_limit() {
    rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_FSIZE, &limit);
    return limit.rlim_cur;
}

// Boost's MemoryMappable concept, for a descriptor.
struct Mappable {
    int descriptor;
    ipc::mapping_handle_t get_mapping_handle() const { return {descriptor, false}; }
};

}  // namespace

Device::Device()
    : is_kernels_(true),
      memory_(above_stdio(Descriptor(memfd_create("tidemark-device", MFD_CLOEXEC | MFD_ALLOW_SEALING)))) {
    if (!memory_) throw_errno("cannot create shared memory");
    fcntl(memory_.get(), F_ADD_SEALS, F_SEAL_SHRINK);  // A stray ftruncate would pull pages from under the daemon.
    header_ = map(extend(sizeof(Header)), sizeof(Header));
    header().magic = magic;
    header().version = format_version;
    header().gives_times = 1;
}

Device::Device(Descriptor memory) : memory_(std::move(memory)), header_(map(0, sizeof(Header))) {
    if (header().magic != magic) throw std::runtime_error("the shared memory is not a Tidemark device");
    require_version(header().version);
}

bool Device::is_overwritten() const {
    return header().magic != magic || header().version != format_version ||
           std::max(lanes(LaneKind::ordinary), lanes(LaneKind::priority)) > max_lanes;
}

void Device::verify() const {
    if (is_overwritten() || failed()) throw std::runtime_error(overwritten);
}

// Allocating now turns a shortage of memory into an error here, in place of a SIGBUS later.
std::uint64_t Device::extend(std::size_t size) {
    const std::scoped_lock lock(growth_);
    size = whole_pages(size);
    if (size_ + size > file_size_limit()) throw_errno("cannot allocate shared memory within `ulimit -f`", EFBIG);
    int error = EINTR;
    while (error == EINTR) error = posix_fallocate(memory_.get(), static_cast<off_t>(size_), static_cast<off_t>(size));
    if (error != 0) throw_errno("cannot allocate shared memory", error);
    return std::exchange(size_, size_ + size);
}

ipc::mapped_region Device::map(std::uint64_t offset, std::size_t size) const {
    struct stat status {};
    if (fstat(memory_.get(), &status) != 0) throw_errno("cannot examine the device");
    const auto end = static_cast<std::uint64_t>(status.st_size);
    if (offset > end || size > end - offset) throw std::runtime_error("the device is damaged: a ring lies outside it");
    const Mappable mappable{memory_.get()};
    // The daemon maps pages as it comes to them, on whichever thread reads the lane.
    return {mappable, ipc::read_write, static_cast<ipc::offset_t>(offset),
            size,     nullptr,         is_kernels_ ? MAP_POPULATE : 0};
}

MappedRing Device::make_ring(std::size_t capacity) {
    const std::uint64_t offset = extend(sizeof(RingHeader) + capacity);
    return map_ring(RingAddress{offset | static_cast<unsigned>(std::countr_zero(capacity))});
}

bool Device::can_spare(std::size_t capacity) {
    constexpr std::uint64_t for_all_lanes = std::uint64_t{64} << 20;
    const std::scoped_lock lock(growth_);
    return size_ + capacity <= std::min(file_size_limit() / 2, for_all_lanes);
}

MappedRing Device::map_ring(RingAddress address) const {
    const std::size_t capacity = std::size_t{1} << (static_cast<std::uint64_t>(address) & capacity_bits);
    if (capacity < sizeof(Record) || offset_of(address) < sizeof(Header)) {
        throw std::runtime_error("the device is damaged: a ring has an impossible address");
    }
    return {address, map(offset_of(address), sizeof(RingHeader) + capacity)};
}

void Device::discard(const MappedRing& ring) const {
    // A failure only leaves the pages allocated until the run ends.
    fallocate(memory_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset_of(ring.address)),
              static_cast<off_t>(whole_pages(ring.region.get_size())));
}

void Device::add_lane(RingAddress first_ring, LaneKind kind) {
    const std::scoped_lock lock(growth_);
    const std::uint64_t lane = table(kind).lanes.load(std::memory_order_relaxed);
    if (lane == max_lanes) throw std::runtime_error("more than " + std::to_string(max_lanes - 1) + " threads print");
    table(kind).first_rings.at(lane) = first_ring;
    table(kind).lanes.store(lane + 1, std::memory_order_release);
}

std::size_t Device::lanes(LaneKind kind) const { return table(kind).lanes.load(std::memory_order_acquire); }

void Device::set_message(std::string_view text) {
    auto& message = header().message;
    message.at(text.copy(message.data(), message.size() - 1)) = '\0';
}

std::string Device::message() const {
    return {header().message.data(), strnlen(header().message.data(), header().message.size())};
}

void Device::report(const Failure& failure) {
    set_message(failure.message);
    header().error.store(failure.error, std::memory_order_release);
}

std::optional<Failure> Device::failure() const {
    if (!failed()) return std::nullopt;
    return Failure{header().error.load(std::memory_order_relaxed), message()};
}

// The daemon may be killed between any two stores, so the one that makes the note count comes last.
void Device::begin_append(const Append& append, std::string_view path) {
    set_message(path);
    header().append = {append.file, append.from, 0};
    std::atomic_signal_fence(std::memory_order_seq_cst);
    header().append.to = append.to;
}

std::optional<std::pair<Append, std::string>> Device::unfinished_append() const {
    if (header().append.to == 0) return std::nullopt;
    return std::pair(header().append, message());
}

}  // namespace tidemark::shm
