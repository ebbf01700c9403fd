#include "shm/lane.h"

#include "common/library_scope.h"

namespace tidemark::shm {

LaneWriter::LaneWriter(Device& device, std::function<void(unsigned)> on_full, LaneSizes sizes, LaneKind kind)
    : device_(device),
      on_full_(std::move(on_full)),
      cap_(sizes.cap),
      memory_(device.make_ring(sizes.first)),
      ring_(memory_.header(), memory_.capacity()) {
    device.add_lane(memory_.address, kind);
}

std::byte* LaneWriter::make_room(std::size_t size) {
    const LibraryScope scope;
    const int models_errno = errno;
    std::byte* at = nullptr;
    for (unsigned waits = 0; at == nullptr; ++waits) {
        ring_.publish();  // If the last store was overwritten, the reader would never make room.
        on_full_(waits);
        at = ring_.reserve(size);
        if (at == nullptr && grow()) at = ring_.reserve(size);
    }
    errno = models_errno;
    return at;
}

bool LaneWriter::grow() {
    if (ring_.capacity() >= cap_ || !device_.can_spare(2 * ring_.capacity())) return false;
    try {
        MappedRing larger = device_.make_ring(2 * ring_.capacity());
        ring_.seal(static_cast<std::uint64_t>(larger.address));
        memory_ = std::move(larger);
        ring_ = RingWriter(memory_.header(), memory_.capacity());
        return true;
    } catch (const std::exception&) {
        cap_ = ring_.capacity();  // Short of shared memory, the lane is slower but still correct.
        return false;
    }
}

LaneReader::LaneReader(const Device& device, std::size_t lane, LaneKind kind)
    : device_(&device),
      memory_(device.map_ring(device.first_ring(lane, kind))),
      ring_(memory_.header(), memory_.capacity()) {}

void LaneReader::release() {
    ring_.release();
    for (const MappedRing& ring : std::exchange(left_, {})) device_->discard(ring);
}

void LaneReader::move_to(RingAddress address) {
    if (address <= memory_.address) throw std::runtime_error("the device is damaged: a lane leads backwards");
    left_.push_back(std::exchange(memory_, device_->map_ring(address)));
    ring_ = RingReader(memory_.header(), memory_.capacity());
}

}  // namespace tidemark::shm
