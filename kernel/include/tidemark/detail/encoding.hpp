// Turns an event into bytes and back. The bytes stay within one run of one program. Not for use by models.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <queue>
#include <set>
#include <stack>
#include <string>
#include <tidemark/detail/fields.hpp>
#include <typeinfo>
#include <unordered_map>
#include <unordered_set>
#include <variant>
#include <vector>

namespace tidemark::detail {

// Padding is indeterminate after a bit_cast, so this is a constant only for a type that has none.
template <class T>
constexpr bool survives_a_cast() {
    using Bytes = std::array<signed char, sizeof(T)>;
    return std::bit_cast<Bytes>(std::bit_cast<T>(Bytes{}))[0] == 0;
}

template <class T>
concept Unpadded = std::has_unique_object_representations_v<T> ||
    (!std::is_array_v<T> && requires { typename std::bool_constant<survives_a_cast<T>()>; });

// So that equal events have equal bytes, which --check-rollback compares.
template <class T>
void clear_padding([[maybe_unused]] T* value) {
#if __has_builtin(__builtin_clear_padding)
    __builtin_clear_padding(value);
#endif
}

template <class T>
inline constexpr bool is_array = std::is_bounded_array_v<T>;
template <class Element, std::size_t size>
inline constexpr bool is_array<std::array<Element, size>> = true;

// A comparison or a hash with state would be lost on the way.
template <class T>
concept Sequence = OneOf<T, std::basic_string, std::vector, std::deque, std::list>;
template <class T>
concept Ordered =
    OneOf<T, std::set, std::multiset, std::map, std::multimap> && std::is_empty_v<typename T::key_compare>;
template <class T>
concept Hashed = OneOf<T, std::unordered_set, std::unordered_multiset, std::unordered_map, std::unordered_multimap> &&
    std::is_empty_v<typename T::hasher> && std::is_empty_v<typename T::key_equal>;
template <class T>
concept Adaptor = OneOf<T, std::queue, std::stack> ||
    (OneOf<T, std::priority_queue>&& std::is_empty_v<typename T::value_compare>);
template <class T>
concept Block = Sequence<T> && Plain<typename T::value_type> && Unpadded<typename T::value_type> &&
    std::is_default_constructible_v<typename T::value_type> && std::contiguous_iterator<typename T::iterator>;
template <class T>
concept Nullable = OneOf<T, std::optional> || std::is_same_v<T, std::unique_ptr<typename T::element_type>> ||
    std::is_same_v<T, std::shared_ptr<const typename T::element_type>>;
template <class T>
concept PointerToBase = Nullable<T> && std::is_polymorphic_v<typename T::element_type>;

class Encoder;
class Decoder;

// How a class travels behind a pointer to its base. Each base has a list of them, which is made before the run.
template <class Base>
struct Derivation {
    const std::type_info* type;
    void (*write)(Encoder&, const Base&);
    Base* (*make)(Decoder&);
    const Derivation* next = nullptr;

    static inline constinit const Derivation* first = nullptr;
};

template <class Base>
const Derivation<Base>& derivation_of(const Base& object);

[[noreturn]] void sliced(const std::type_info& sent_as, const std::type_info& object);
[[noreturn]] void not_declared(const std::type_info& base, const std::type_info& object);

// A class, so that the compiler says this once however often the type is met.
template <class Type>
struct CannotSend {
    static_assert(Nothing<Type>::value,
                  "this Type cannot travel in an event. Send plain data, std::string, standard containers, unique_ptr, "
                  "shared_ptr<const T>, or structs of those; no other pointer, view or const field. Any other class "
                  "needs a default constructor and "
                  "`auto event_fields() { return std::tie(field, ...); }`. See docs/cpp-interface.md.");
};

// Calls `visit` on each part of a value that always has the same parts.
template <class T>
void for_each_part(T& value, auto&& visit) {
    const auto each = [&](auto&... parts) { (visit(parts), ...); };
    if constexpr (is_array<T>) {
        for (auto& element : value) visit(element);
    } else if constexpr (OneOf<T, std::pair, std::tuple>) {
        std::apply(each, value);
    } else if constexpr (Adaptor<T>) {
        struct Opened : T {
            using T::c;
        };
        visit(value.*&Opened::c);
    } else if constexpr (TiesOwnFields<T>) {
        std::apply(each, value.event_fields());
    } else if constexpr (!NamesFields<T> && Decomposable<T>) {
        std::apply(each, Fields<field_count<T>()>::tie(value));
    } else {
        static_cast<void>(sizeof(CannotSend<T>));
    }
}

// Writes the bytes if it has somewhere to put them, and counts them either way.
class Encoder {
public:
    explicit Encoder(std::byte* bytes = nullptr) : bytes_(bytes) {}
    std::size_t size() const { return size_; }

    template <class T>
    void write(const T& value) {
        if constexpr (PointerToBase<T>) {
            const auto* derivation = value ? &derivation_of(*value) : nullptr;
            append(&derivation, sizeof(void*));
            if (value) derivation->write(*this, *value);
        } else if constexpr (Nullable<T>) {
            write(static_cast<bool>(value));
            if (value) write(*value);
        } else if constexpr (OneOf<T, std::variant>) {
            write_count(value.index());
            std::visit([this](const auto& held) { this->write(held); }, value);
        } else if constexpr (Plain<T> && !std::is_array_v<T>) {
            write_plain(value);
        } else if constexpr (Block<T>) {
            write_count(value.size());
            append(value.data(), value.size() * sizeof(typename T::value_type));
        } else if constexpr (Sequence<T> || Ordered<T> || Hashed<T>) {
            write_count(value.size());
            for (const auto& element : value) write(element);
        } else {
            // Nothing is changed. The cast spares a class a second `event_fields`.
            for_each_part(const_cast<T&>(value), [this](const auto& part) { this->write(part); });
        }
    }

private:
    // A count that does not fit belongs to an event that is too large to send.
    void write_count(std::size_t count) { write(static_cast<std::uint32_t>(count)); }

    template <class T>
    void write_plain(const T& value) {
        if constexpr (Unpadded<T>) {
            append(&value, sizeof value);
        } else {
            alignas(T) std::array<std::byte, sizeof value> copy;
            std::memcpy(copy.data(), &value, sizeof value);
            clear_padding(reinterpret_cast<T*>(copy.data()));
            append(copy.data(), sizeof value);
        }
    }

    void append(const void* from, std::size_t size) {
        if (bytes_ != nullptr && size != 0) std::memcpy(bytes_ + size_, from, size);
        size_ += size;
    }

    std::byte* bytes_;
    std::size_t size_ = 0;
};

// It runs as part of the receiver's handler, so what it allocates is in that LP's heap. The handler may therefore move
// from the event, and a rollback takes it all back.
class Decoder {
public:
    explicit Decoder(const void* bytes) : at_(static_cast<const std::byte*>(bytes)) {}

    template <class T>
    T make() {
        if constexpr (std::is_default_constructible_v<T>) {
            T value = T();
            read(value);
            return value;
        } else if constexpr (Plain<T> && !OneOf<T, std::variant>) {
            return std::bit_cast<T>(make<std::array<std::byte, sizeof(T)>>());
        } else {
            static_cast<void>(sizeof(CannotSend<T>));
            __builtin_unreachable();
        }
    }

    // `value` may already hold something, from a default member initialiser.
    template <class T>
    void read(T& value) {
        if constexpr (std::is_const_v<T>) {
            static_cast<void>(sizeof(CannotSend<T>));
        } else if constexpr (PointerToBase<T>) {
            const Derivation<std::remove_const_t<typename T::element_type>>* derivation = nullptr;
            take(&derivation, sizeof(void*));
            value = derivation != nullptr ? T(derivation->make(*this)) : T();
        } else if constexpr (Nullable<T>) {
            read_nullable(value);
        } else if constexpr (OneOf<T, std::variant>) {
            read_alternative(value, make<std::uint32_t>());
        } else if constexpr (Plain<T> && !std::is_array_v<T>) {
            take(&value, sizeof value);
        } else if constexpr (Block<T>) {
            value.resize(make<std::uint32_t>());
            take(value.data(), value.size() * sizeof(typename T::value_type));
        } else if constexpr (Sequence<T> || Ordered<T> || Hashed<T>) {
            read_elements(value);
        } else {
            for_each_part(value, [this](auto& part) { this->read(part); });
        }
    }

private:
    template <class T>
    void read_nullable(T& value) {
        value.reset();
        if (!make<bool>()) return;
        if constexpr (OneOf<T, std::optional>) {
            value.emplace(make<typename T::value_type>());
        } else if constexpr (OneOf<T, std::shared_ptr>) {
            value = std::make_shared<typename T::element_type>(make<std::remove_const_t<typename T::element_type>>());
        } else {
            value = std::make_unique<typename T::element_type>(make<std::remove_const_t<typename T::element_type>>());
        }
    }

    template <class T, std::size_t index = 0>
    void read_alternative(T& value, std::size_t held) {
        if constexpr (index < std::variant_size_v<T>) {
            if (held != index) return read_alternative<T, index + 1>(value, held);
            value.template emplace<index>(make<std::variant_alternative_t<index, T>>());
        }
    }

    template <class T>
    void read_elements(T& value) {
        const auto count = make<std::uint32_t>();
        value.clear();
        if constexpr (requires { value.reserve(count); }) value.reserve(count);
        for (std::uint32_t i = 0; i < count; ++i) {
            if constexpr (Sequence<T>) {
                value.push_back(make<typename T::value_type>());
            } else if constexpr (requires { typename T::mapped_type; }) {
                auto key = make<typename T::key_type>();
                value.emplace_hint(value.end(), std::move(key), make<typename T::mapped_type>());
            } else {
                value.emplace_hint(value.end(), make<typename T::key_type>());
            }
        }
    }

    void take(void* to, std::size_t size) {
        if (size != 0) std::memcpy(to, at_, size);
        at_ += size;
    }

    const std::byte* at_;
};

template <class Base, class Derived>
inline constinit Derivation<Base> derivation{
    &typeid(Derived), [](Encoder& out, const Base& object) { out.write(dynamic_cast<const Derived&>(object)); },
    [](Decoder& in) -> Base* {
        auto object = std::make_unique<Derived>();
        in.read(*object);
        return object.release();
    }};

template <class Base>
const Derivation<Base>* find_derivation(const std::type_info& type) {
    const Derivation<Base>* one = Derivation<Base>::first;
    while (one != nullptr && *one->type != type) one = one->next;
    return one;
}

template <class Base>
const Derivation<Base>& derivation_of(const Base& object) {
    static_assert(std::has_virtual_destructor_v<Base>, "a base class in an event needs a virtual destructor");
    if constexpr (std::is_default_constructible_v<Base> && TiesOwnFields<Base>) {
        if (typeid(object) == typeid(Base)) return derivation<Base, Base>;
    }
    const Derivation<Base>* found = find_derivation<Base>(typeid(object));
    if (found == nullptr) not_declared(typeid(Base), typeid(object));
    return *found;
}

template <class Base, class Derived>
void add_derivation() {
    if (find_derivation<Base>(typeid(Derived)) != nullptr) return;
    derivation<Base, Derived>.next = std::exchange(Derivation<Base>::first, &derivation<Base, Derived>);
}

// The handler reads it where the kernel keeps it, which is aligned to 16 bytes.
template <class Event>
concept ReadInPlace = Plain<Event> && !std::is_array_v<Event> && alignof(Event) <= 16;

}  // namespace tidemark::detail
