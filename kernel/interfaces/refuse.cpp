#include "kernel/interfaces/refuse.h"

#include <array>
#include <cstdarg>

#include "common/complain.h"
#include "kernel/execution/executor.h"

void tidemark::kernel::refuse(const char* format, ...) {
    Executor* executor = Executor::running();
    if (executor != nullptr) executor->require_alone("an error");
    std::array<char, 512> cause{};
    va_list values;
    va_start(values, format);
    std::vsnprintf(cause.data(), cause.size(), format, values);
    va_end(values);
    if (executor != nullptr) executor->fail(cause.data());
    std::fflush(nullptr);
    complain(cause.data());
    std::exit(status_failed);
}
