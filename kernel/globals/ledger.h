// The committed changes of one worker, which reach real memory when all are at rest.
#pragma once

#include <array>
#include <map>
#include <span>
#include <unordered_map>
#include <vector>

#include "kernel/events/event.h"
#include "kernel/globals/change.h"

namespace tidemark::kernel {

class Ledger {
public:
    Ledger() = default;
    Ledger(const Ledger&) = delete;
    Ledger& operator=(const Ledger&) = delete;

    // For bytes whose changes all commute, or that only this one touches.
    void add_unordered(const Change& change) {
        Change*& sum = recent_.at(change.address / sizeof(int) % recent_.size());
        if (sum == nullptr || sum->address != change.address) {
            const auto [found, is_new] = unordered_.try_emplace(change.address, change);
            sum = &found->second;
            if (is_new) return;
        }
        sum->operand = change.on_value(sum->operand);
    }
    // Those of one event.
    void add_ordered(const Key& key, std::span<const Change> changes);
    void add(const Key& key, std::span<const Change> unordered, std::span<const Change> ordered) {
        for (const Change& change : unordered) add_unordered(change);
        add_ordered(key, ordered);
    }
    // Sorts what was added since the last call. That is cheapest while it is in the cache.
    void sort_newest();
    void count_rollback(const char* variable) { ++rollbacks_[variable]; }

    std::size_t ordered_changes() const { return changes_.size(); }
    const std::map<const char*, std::uint64_t>& rollbacks() const { return rollbacks_; }

    // Changes real memory, in the order of the keys.
    static void apply(std::span<Ledger* const> ledgers);
    // Keeps the buffers.
    void clear();

    // Between ranks, through a Packer and an Unpacker.
    template <class Out>
    void pack(Out& out) const {
        const auto put_all = [&](const auto& items) {
            out.put(items.size());
            out.put_bytes(std::as_bytes(std::span(items)));
        };
        put_all(entries_);
        put_all(changes_);
        out.put(unordered_.size());
        for (const auto& item : unordered_) out.put(item.second);
        out.put(rollbacks_.size());
        for (const auto& [variable, count] : rollbacks_) out.put(variable), out.put(count);
    }
    template <class In>
    void unpack(In& in) {
        const auto get_all = [&](auto& items) {
            items.resize(in.template get<std::size_t>());
            in.get_bytes(std::as_writable_bytes(std::span(items)));
        };
        get_all(entries_);
        get_all(changes_);
        for (auto left = in.template get<std::size_t>(); left != 0; --left) add_unordered(in.template get<Change>());
        for (auto left = in.template get<std::size_t>(); left != 0; --left) {
            const auto* variable = in.template get<const char*>();
            rollbacks_[variable] += in.template get<std::uint64_t>();
        }
    }

private:
    struct Entry {
        Key key;
        std::uint32_t first;
        std::uint32_t count;
    };

    std::unordered_map<Address, Change> unordered_;
    std::array<Change*, 32> recent_{};  // in `unordered_`
    std::vector<Entry> entries_;
    std::vector<Change> changes_;
    std::size_t sorted_ = 0;
    std::map<const char*, std::uint64_t> rollbacks_;
};

}  // namespace tidemark::kernel
