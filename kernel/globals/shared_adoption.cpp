// The part of SharedMemory that lets LPs adopt it.
#include "kernel/execution/executor.h"
#include "kernel/globals/shared_memory.h"

namespace tidemark::kernel {

// With thousands of LPs, it would take the whole run to learn this from events that run alone.
void SharedMemory::adopt_outside_state(const Model& model) {
    constexpr std::size_t usual_size = 256;
    if (!may_adopt_ || reach_ != Reach::threads) return;
    std::array<Extent, OutsideState::most> last{};
    for (const OutsideState& state : model.outside_state) {
        for (std::size_t index = 0; index < state.places.size(); ++index) {
            const Address begin = address_of(state.places.at(index));
            if (begin == 0) continue;
            for (const Address address : {begin, begin + usual_size}) {
                if (last.at(index).contains(address)) continue;
                const Area area = area_at(address);
                if (address == begin || !area.is_static) write_map_.adopt(area);
                last.at(index) = area.extent;
            }
        }
    }
    follow_adoptions();
}

bool SharedMemory::is_in_running_heap(const void* address) {
    return (running_nursery != nullptr && running_nursery->contains(address)) ||
           Executor::current().state().heap.contains(address);
}

// Whether the running LP has stored a pointer into its own heap in a word that it has adopted.
bool SharedMemory::keeps_pointer_to_itself(Address place) {
    return !owners_.empty() && is_learning() && is_in_running_heap(bytes_at(word_at(place))) &&
           owners_.claim({place, place + word_size}, Executor::current().self(), true) == WordOwners::Claim::granted;
}

// An LP stores pointers to its own heap in its adopted words unseen. They become roots when the words are given up.
void SharedMemory::follow_adoptions() {
    Address mapped_page = 0;
    owners_.follow(write_map_.adopted(), [&](Extent bytes) {
        look_for_roots_if_mapped(word_of(bytes.begin), mapped_page);
        published_.note_exchange();
        changed_ = true;
    });
    if (!owners_.empty()) published_.note_hidden_roots();
}

// Before the access. If the bytes are another LP's, this one may find a pointer there.
bool SharedMemory::is_adopted_by_running_lp(Extent bytes, bool writes, Operation operation) {
    if (owners_.empty()) return false;
    const Executor& executor = Executor::current();
    const WordOwners::Claim claim =
        is_learning() ? owners_.claim(bytes, executor.self(), writes) : WordOwners::Claim::not_adopted;
    if (claim == WordOwners::Claim::granted) return true;
    if (claim == WordOwners::Claim::not_adopted && write_map_.first_in(bytes) == nullptr) return false;
    const LibraryScope scope;
    look_for_roots({word_of(bytes.begin), word_of(bytes.end + word_size - 1)});
    changed_ = true;
    if (claim == WordOwners::Claim::not_adopted) return false;
    blame(write_map_.note_contest(bytes, operation, now()));
    show_changes();
    return false;
}

}  // namespace tidemark::kernel
