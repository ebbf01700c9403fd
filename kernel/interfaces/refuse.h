// Ends a model that has called its interface wrongly.
#pragma once

namespace tidemark::kernel {

// With status 1 and one line. In a handler, that happens only if the event commits.
[[noreturn, gnu::format(printf, 1, 2)]] void refuse(const char* format, ...);

}  // namespace tidemark::kernel
