// The serialiser: turns values into bytes and back, for the wire, the disk, other ranks and snapshots.
// docs/wire-format.md describes the encoding.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>
#include <tuple>

namespace tidemark {

static_assert(std::endian::native == std::endian::little, "numbers are copied as they lie in memory");

// Bytes that the same program will read may hold any value as it lies in memory, pointers included.
enum class ReadBy : bool { any_release, same_program };

template <class T, ReadBy reader>
concept Plain = std::is_arithmetic_v<T> || std::is_enum_v<T> ||
    (reader == ReadBy::same_program && std::is_trivially_copyable_v<T>);

// A struct takes part by listing its members: `static auto fields(auto& self) { return std::tie(self.a, self.b); }`.
template <class T>
concept HasFields = requires(T& value) {
    T::fields(value);
};

template <class T>
concept Map = requires {
    typename T::mapped_type;
};

// An Output has `write(const void*, size)`.
template <class Output, ReadBy reader>
class BasicEncoder : public Output {
public:
    using Output::Output;

    template <class... Values>
    void operator()(const Values&... values) {
        (put(values), ...);
    }

private:
    template <class T>
    void put(const T& value) {
        static_assert(!std::is_array_v<T>, "a literal must be given as a std::string_view");
        if constexpr (std::is_same_v<T, std::string> || std::is_same_v<T, std::string_view>) {
            put(static_cast<std::uint32_t>(value.size()));
            this->write(value.data(), value.size());
        } else if constexpr (Plain<T, reader>) {
            this->write(&value, sizeof(std::array<T, 1>));  // A pointer's own size is meant.
        } else if constexpr (HasFields<T>) {
            std::apply(*this, T::fields(value));
        } else {
            if constexpr (requires(T list) { list.clear(); }) put(static_cast<std::uint32_t>(value.size()));
            for (const auto& element : value) {
                if constexpr (Map<T>) (*this)(element.first, element.second);
                if constexpr (!Map<T>) put(element);
            }
        }
    }
};

// An Input has `read(void*, size)`, and `take(size)`, which gives a view. This allocates only for bytes that are there.
template <class Input, ReadBy reader>
class BasicDecoder : public Input {
public:
    using Input::Input;

    template <class... Values>
    void operator()(Values&... values) {
        (get(values), ...);
    }
    template <class T>
    T next() {
        T value{};
        get(value);
        return value;
    }

private:
    template <class T>
    void get(T& value) {
        if constexpr (std::is_same_v<T, std::string> || std::is_same_v<T, std::string_view>) {
            value = this->take(next<std::uint32_t>());
        } else if constexpr (std::is_same_v<T, bool>) {
            value = next<std::uint8_t>() != 0;
        } else if constexpr (Plain<T, reader>) {
            this->read(&value, sizeof(std::array<T, 1>));
        } else if constexpr (HasFields<T>) {
            std::apply(*this, T::fields(value));
        } else if constexpr (requires { value.clear(); }) {
            for (auto left = next<std::uint32_t>(); left > 0; --left) {
                if constexpr (Map<T>) get(value[next<typename T::key_type>()]);
                if constexpr (!Map<T>) value.push_back(next<typename T::value_type>());
            }
        } else {
            for (auto& element : value) get(element);
        }
    }
};

}  // namespace tidemark
