#include "kernel/globals/version_lists.h"

#include "kernel/base/floating_point.h"

namespace tidemark::kernel {

std::size_t VersionLists::Cell::first_after(const Key& key) const {
    if (entries.empty() || entries.back().key <= key) return entries.size();
    return static_cast<std::size_t>(std::ranges::upper_bound(entries, key, {}, &Entry::key) - entries.begin());
}

// No entry has changed a byte that is not loaded, so it is 0 in each.
void VersionLists::Cell::load(Extent bytes) {
    const std::uint64_t missing = bytes.mask() & ~loaded;
    if (missing == 0) return;
    std::uint64_t bits = 0;
    copy_relaxed(reinterpret_cast<std::byte*>(&bits), bytes);
    bits = bits << bytes.shift() & missing;
    loaded |= missing;
    value |= bits;
    for (Entry& entry : entries) entry.after |= bits;
}

VersionLists::Cell& VersionLists::cell_of(Address word) {
    const EngineArithmetic arithmetic;  // for the table's growth
    Cell& cell = cells_[word];
    if (!std::exchange(cell.listed, true)) active_.push_back(word);
    return cell;
}

std::uint64_t VersionLists::read(const Key& key, Extent bytes) {
    Cell& cell = cell_of(word_of(bytes.begin));
    cell.load(bytes);
    const std::size_t index = cell.first_after(key);
    const std::uint64_t value = cell.before(index);
    const Change seen{bytes.begin, value, static_cast<std::uint8_t>(bytes.size()), Operation::set};
    const Entry* last = index == 0 ? nullptr : &cell.entries[index - 1];
    if (last == nullptr || !last->is_read || last->key != key || last->change != seen)  // as in a loop
        cell.entries.insert(cell.entries.begin() + static_cast<std::ptrdiff_t>(index), {key, seen, true, value});
    return value;
}

void VersionLists::write(const Key& key, const Change& change) {
    Cell& cell = cell_of(word_of(change.address));
    cell.load(change.extent());
    const std::size_t index = cell.first_after(key);
    cell.entries.insert(cell.entries.begin() + static_cast<std::ptrdiff_t>(index),
                        {key, change, false, change.on_word(cell.before(index))});
    work_out_from(index + 1, cell);
}

void VersionLists::retract(const Key& key, Address word) {
    Cell& cell = cell_of(word);
    const auto first = std::ranges::lower_bound(cell.entries, key, {}, &Entry::key);
    const auto next = cell.entries.erase(first, std::ranges::upper_bound(cell.entries, key, {}, &Entry::key));
    work_out_from(static_cast<std::size_t>(next - cell.entries.begin()), cell);
}

void VersionLists::work_out_from(std::size_t index, Cell& cell) {
    for (std::uint64_t value = cell.before(index); index < cell.entries.size(); ++index) {
        Entry& entry = cell.entries[index];
        if (!entry.is_read) value = entry.change.on_word(value);
        const bool was_stale = entry.is_stale();
        if (std::exchange(entry.after, value) == value) return;
        if (!was_stale && entry.is_stale()) suspects_.push_back({entry.key, entry.change.extent()});
    }
}

// By now the value may be right again, or the reader undone.
std::optional<VersionLists::Reader> VersionLists::take_stale() {
    while (!suspects_.empty()) {
        const Reader reader = suspects_.back();
        suspects_.pop_back();
        const auto cell = cells_.find(word_of(reader.bytes.begin));
        if (cell == cells_.end()) continue;
        const std::vector<Entry>& entries = cell->second.entries;
        for (auto entry = std::ranges::lower_bound(entries, reader.key, {}, &Entry::key);
             entry != entries.end() && entry->key == reader.key; ++entry) {
            if (entry->is_stale()) return reader;
        }
    }
    return std::nullopt;
}

void VersionLists::prune(const Key& gvt) {
    std::erase_if(active_, [&](Address word) {
        Cell& cell = cells_.at(word);
        auto entry = cell.entries.begin();
        for (; entry != cell.entries.end() && entry->key < gvt; ++entry) {
            cell.value = entry->after;
            if (!entry->is_read) cell.touched |= entry->change.extent().mask();
        }
        cell.entries.erase(cell.entries.begin(), entry);
        if (!cell.entries.empty()) return false;
        cell.listed = false;
        cell.entries.shrink_to_fit();
        if (cell.touched == 0) cells_.erase(word);
        return true;
    });
}

}  // namespace tidemark::kernel
