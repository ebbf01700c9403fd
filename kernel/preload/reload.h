// How a rank tells the preloaded library why it has started its program again.
#pragma once

#include <cstdint>

namespace tidemark::kernel {

inline constexpr char restart_variable[] = "TIDEMARK_RESTARTED";
// Its values.
inline constexpr char addresses_are_fixed = 'f';
inline constexpr char addresses_are_random = 'r';

// A program that has been loaded again, and all that it maps, lies below this address.
constexpr std::uintptr_t reloaded_below(std::uintptr_t address_space) { return address_space / 64 * 55; }
constexpr bool is_reloaded_at(std::uintptr_t loader, std::uintptr_t address_space) {
    return reloaded_below(address_space) - loader < address_space / 1024;
}

}  // namespace tidemark::kernel
