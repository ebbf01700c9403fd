// Finds an LP's id by its name. Every event that is sent needs that, so it takes one cache line.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tidemark::warped2 {

class Names {
public:
    static constexpr std::uint32_t no_lp = UINT32_MAX;

    explicit Names(std::size_t count = 0) : slots_(std::bit_ceil(count + count / 2 + 1)) {}

    // Ids count from 0, in the order of these calls. The names differ.
    void add(std::string_view name) {
        Slot& slot = slots_[place_of(name)];
        slot.id = static_cast<std::uint32_t>(names_.size());
        slot.size = static_cast<std::uint8_t>(name.copy(slot.start.data(), slot.start.size()));
        names_.emplace_back(name);
    }
    std::uint32_t find(std::string_view name) const { return slots_[place_of(name)].id; }
    const std::string& operator[](std::uint32_t id) const { return names_[id]; }

private:
    struct alignas(32) Slot {
        std::uint32_t id = no_lp;
        std::uint8_t size = 0;  // of the start
        std::array<char, 27> start{};
    };

    bool holds(const Slot& slot, std::string_view name) const {
        return name.substr(0, slot.start.size()) == std::string_view(slot.start.data(), slot.size) &&
               (name.size() < slot.start.size() || names_[slot.id] == name);
    }
    // Where it is, or would be.
    std::size_t place_of(std::string_view name) const {
        const std::size_t last = slots_.size() - 1;
        std::size_t at = std::hash<std::string_view>()(name) & last;
        while (slots_[at].id != no_lp && !holds(slots_[at], name)) at = (at + 1) & last;
        return at;
    }

    std::vector<Slot> slots_;  // a hash table that is at most two thirds full
    std::vector<std::string> names_;
};

}  // namespace tidemark::warped2
