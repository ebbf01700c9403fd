// Turns an action and its arguments into bytes, and calls it from them. Not for use by models.
#pragma once

#include <tidemark/detail/encoding.hpp>

namespace tidemark::detail {

// A text is copied, because what it points to may be gone by the time of the call.
template <class Argument>
using Kept = std::conditional_t<std::is_convertible_v<const Argument&, std::string_view>, std::string, Argument>;

template <class Argument>
decltype(auto) kept(const Argument& argument) {
    if constexpr (std::is_same_v<Kept<Argument>, Argument>) {
        return argument;
    } else {
        return std::string(std::string_view(argument));
    }
}

// The bytes of a closure, as words, so that each can be looked at as an address.
template <class Function>
struct Closure {
    static constexpr std::size_t words = std::is_empty_v<Function> ? 0 : (sizeof(Function) + 7) / 8;
    using Words = std::array<std::uint64_t, words>;

    static Words words_of(Function function) {
        Words bytes{};
        clear_padding(&function);
        if constexpr (words != 0) std::memcpy(bytes.data(), static_cast<const void*>(&function), sizeof function);
        return bytes;
    }

    template <class... Arguments>
    static void call(const void* data, std::size_t /*size*/) {
        Decoder in(data);
        alignas(Function) std::array<std::byte, sizeof(Function)> room{};
        if constexpr (words != 0) std::memcpy(room.data(), in.make<Words>().data(), sizeof(Function));
        std::tuple<Arguments...> arguments{in.make<Arguments>()...};
        std::apply(*std::launder(reinterpret_cast<Function*>(room.data())), std::move(arguments));
    }
};

}  // namespace tidemark::detail
