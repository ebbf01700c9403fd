// One copy of the versions of the shared memory that events both read and write. Real memory holds the values that it
// had when the workers began, and does not change until they are at rest.
#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "kernel/base/change.h"
#include "kernel/events/event.h"

namespace tidemark::kernel {

class VersionLists {
public:
    struct Reader {
        Key key;
        Extent bytes;
    };

    // `bytes` in their place in a word, as the event with this key sees them now. The event depends on those bytes,
    // and the other bits mean nothing.
    std::uint64_t read(const Key& key, Extent bytes);
    void write(const Key& key, const Change& change);
    // Takes back all that this event did to a word.
    void retract(const Key& key, Address word);

    // An event that has read a value which a write or a retraction has since changed. Each must be undone.
    std::optional<Reader> take_stale();

    // Nothing before `gvt` will come or go any more.
    void prune(const Key& gvt);
    // Visits a Change for each run of bytes that the pruned writes have touched, and then forgets all.
    template <class Visit>
    void take_results(Visit&& visit) {
        for (const auto& [word, cell] : cells_) {
            for (std::uint64_t left = cell.touched; left != 0;) {
                const int first = std::countr_zero(left);
                const auto size = static_cast<std::uint8_t>(std::countr_one(left >> first) / 8);
                const Change result{word + static_cast<Address>(first / 8), cell.value >> first, size, Operation::set};
                visit(result);
                left &= ~result.extent().mask();
            }
        }
        *this = {};
    }

private:
    // A read is a Change whose operand is the whole word that it saw.
    struct Entry {
        Key key;
        Change change;
        bool is_read;
        std::uint64_t after;  // the word's value

        bool is_stale() const { return is_read && ((after ^ change.operand) & change.extent().mask()) != 0; }
    };

    struct Cell {
        std::uint64_t value = 0;     // before the first entry
        std::uint64_t loaded = 0;    // the bits of it that have been taken from real memory
        std::uint64_t touched = 0;   // the bits of it that pruned writes have set
        std::vector<Entry> entries;  // by key, and for one key in the order that they were made
        bool listed = false;         // in `active_`

        std::uint64_t before(std::size_t index) const { return index == 0 ? value : entries[index - 1].after; }
        std::size_t first_after(const Key& key) const;
        // Only these: the rest of the word may be adopted, and so change in place.
        void load(Extent bytes);
    };

    Cell& cell_of(Address word);
    void work_out_from(std::size_t index, Cell& cell);

    std::unordered_map<Address, Cell> cells_;
    std::vector<Address> active_;  // the cells that may have entries
    std::vector<Reader> suspects_;
};

}  // namespace tidemark::kernel
