#include "kernel/memory/undo_log.h"

#include "common/uninterrupted.h"
#include "kernel/memory/heap.h"

namespace tidemark::kernel {

void UndoLog::save_whole(const Heap& heap) {
    const std::size_t size = sizeof heap + heap.image_size();
    std::byte* const at = room_for(size);
    std::memcpy(at, &heap, sizeof heap);
    heap.save(at + sizeof heap);
    close_record({0, size});
}

void UndoLog::apply(std::span<const std::byte> records, Heap& heap) {
    for (const std::byte* end = records.data() + records.size(); end != records.data();) {
        Place place{};
        std::memcpy(&place, end - sizeof place, sizeof place);
        end -= sizeof place + round_up(place.size, word_size);
        place.address != 0 ? static_cast<void>(std::memcpy(bytes_at(place.address), end, place.size))
                           : heap.restore(*reinterpret_cast<const Heap*>(end), end + sizeof heap);
    }
}

void UndoLog::grow(std::size_t size) {
    constexpr std::size_t least_room = std::size_t{64} << 10;
    const Uninterrupted whole;
    Pages larger(2 * records().size() + size + least_room);
    end_ = std::ranges::copy(records(), larger.data()).out;
    begin_ = larger.data();
    limit_ = begin_ + larger.size();
    pages_.emplace(std::move(larger));
}

}  // namespace tidemark::kernel
