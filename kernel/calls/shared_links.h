// Loads and stores for code that is instrumented by hand. They do what the plugin's would.
#pragma once

#include "kernel/execution/accessor.h"

namespace tidemark::kernel {

// A link is a pointer, whose own size is meant.
template <class Value>
constexpr std::size_t size_of = sizeof(std::array<Value, 1>);

template <class Value>
Value load(const Value& place) {
    const contract::Windows& windows = tidemark_shared_windows;
    const Address address = address_of(&place);
    if (!windows.watched.contains(address) || windows.own.contains(address) ||
        windows.load_filter.clear_words[address / word_size & windows.load_filter.mask] != 0) [[likely]] {
        return place;
    }
    return *static_cast<const Value*>(tidemark_shared_read(&place, size_of<Value>));
}

template <class Value>
void store(Value& place, std::type_identity_t<Value> value) {
    const contract::Windows& windows = tidemark_shared_windows;
    if (windows.own.contains(address_of(&place)) || windows.stack.contains(address_of(&place))) [[likely]] {
        place = value;
        return;
    }
    *static_cast<Value*>(tidemark_shared_write(&place, size_of<Value>, contract::Write::whole)) = value;
    tidemark_shared_written(nullptr);
}

}  // namespace tidemark::kernel
