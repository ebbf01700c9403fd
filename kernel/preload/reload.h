// How a rank tells the preloaded library why it has started its program again.
#pragma once

namespace tidemark::kernel {

inline constexpr char restart_variable[] = "TIDEMARK_RESTARTED";
// Its values.
inline constexpr char addresses_are_fixed = 'f';
inline constexpr char addresses_are_random = 'r';

}  // namespace tidemark::kernel
