// The frame of a coroutine. Not for use by models.
#pragma once

#include <coroutine>

namespace tidemark::detail {

#if defined(__clang__) || __GNUC__ > 12

inline constexpr bool needs_frame_address = false;

class Frame : public std::coroutine_handle<> {
public:
    Frame() = default;
    Frame(std::coroutine_handle<> handle, void* /*allocation*/) : coroutine_handle(handle) {}
};

#else

// GCC 12.2 and earlier put the condition of `if (co_await ...)` at the start of the frame, if the coroutine has no
// variable of its own (bug 106188). A handle then leads to the right functions, but gives them the wrong address.
inline constexpr bool needs_frame_address = true;

class Frame {
public:
    Frame() = default;
    Frame(std::coroutine_handle<> handle, void* allocation)
        : functions_(static_cast<Functions*>(handle.address())), allocation_(allocation) {}

    explicit operator bool() const { return functions_ != nullptr; }
    bool done() const { return functions_->resume == nullptr; }
    void resume() const { functions_->resume(allocation_); }
    void destroy() const { functions_->destroy(allocation_); }

private:
    struct [[gnu::may_alias]] Functions {
        void (*resume)(void*);
        void (*destroy)(void*);
    };

    Functions* functions_ = nullptr;
    void* allocation_ = nullptr;
};

#endif

}  // namespace tidemark::detail
