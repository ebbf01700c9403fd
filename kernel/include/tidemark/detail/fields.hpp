// Finds the fields of an event type without help from its author. Not for use by models.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

namespace tidemark::detail {

template <class T, template <class...> class Template>
inline constexpr bool is_instance = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_instance<Template<Arguments...>, Template> = true;

template <class T, template <class...> class... Templates>
concept OneOf = (is_instance<T, Templates> || ...);

template <class Result, class Owner>
Owner* owner_of(Result (Owner::*)());

template <class T>
concept NamesFields = requires(T& value) {
    value.event_fields();
};

template <class Tuple>
inline constexpr bool is_tie = false;
template <class... Fields>
inline constexpr bool is_tie<std::tuple<Fields&...>> = true;

// An inherited list would leave out the fields of the derived class, and a list of copies could not be filled in.
template <class T>
concept TiesOwnFields =
    std::is_same_v<decltype(owner_of(&T::event_fields)), T*> && is_tie<decltype(std::declval<T&>().event_fields())>;

// Converts to the types that pass the test, and to no other.
template <template <class> class Test>
struct Only {
    template <class T, class = std::enable_if_t<Test<T>::value>>
    operator T() const;  // NOLINT(google-explicit-constructor)
};

inline constexpr std::size_t most_fields = 24;

// Each row is a number of fields, that many initialisers, and that many names. Empty braces initialise exactly one
// field, even an array.
// clang-format off
#define TIDEMARK_FIELD_COUNTS(ROW) \
    ROW(1, ({},), a) \
    ROW(2, ({},{},), a,b) \
    ROW(3, ({},{},{},), a,b,c) \
    ROW(4, ({},{},{},{},), a,b,c,d) \
    ROW(5, ({},{},{},{},{},), a,b,c,d,e) \
    ROW(6, ({},{},{},{},{},{},), a,b,c,d,e,f) \
    ROW(7, ({},{},{},{},{},{},{},), a,b,c,d,e,f,g) \
    ROW(8, ({},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h) \
    ROW(9, ({},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i) \
    ROW(10, ({},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j) \
    ROW(11, ({},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k) \
    ROW(12, ({},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l) \
    ROW(13, ({},{},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l,m) \
    ROW(14, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l,m,n) \
    ROW(15, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l,m,n,o) \
    ROW(16, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p) \
    ROW(17, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q) \
    ROW(18, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r) \
    ROW(19, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s) \
    ROW(20, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s,t) \
    ROW(21, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), \
        a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s,t,u) \
    ROW(22, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), \
        a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s,t,u,v) \
    ROW(23, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), \
        a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s,t,u,v,w) \
    ROW(24, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},), \
        a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s,t,u,v,w,x)
// clang-format on

// `accepts<T, Next>`: whether T is an aggregate that takes a Next after this many fields.
template <std::size_t count>
struct Fields {
    template <class T, class Next>
    static constexpr bool accepts = requires {
        T{Next{}};
    };
    template <class T>
    static constexpr bool has_more = requires {
        T{{}};
    };
};

#define TIDEMARK_SPREAD(...) __VA_ARGS__
#define TIDEMARK_FIELDS(count, braces, ...)         \
    template <>                                     \
    struct Fields<count> {                          \
        template <class T, class Next>              \
        static constexpr bool accepts = requires {  \
            T{TIDEMARK_SPREAD braces Next{}};       \
        };                                          \
        template <class T>                          \
        static constexpr bool has_more = requires { \
            T{TIDEMARK_SPREAD braces{}};            \
        };                                          \
        static auto tie(auto& whole) {              \
            auto& [__VA_ARGS__] = whole;            \
            return std::tie(__VA_ARGS__);           \
        }                                           \
    };
TIDEMARK_FIELD_COUNTS(TIDEMARK_FIELDS)
#undef TIDEMARK_FIELDS
#undef TIDEMARK_SPREAD
#undef TIDEMARK_FIELD_COUNTS

// Stops counting at one more than `most_fields`.
template <class T, std::size_t count = 0>
constexpr std::size_t field_count() {
    if constexpr (count <= most_fields) {
        if constexpr (Fields<count>::template has_more<T>) return field_count<T, count + 1>();
    }
    return count;
}

template <class>
struct Nothing : std::false_type {};

// Whether some field of an aggregate passes the test. A class that can be made from anything does not count.
template <class T, template <class> class Test, std::size_t index = 0>
constexpr bool any_field() {
    using At = Fields<index>;
    if constexpr (At::template accepts<T, Only<Test>> && !At::template accepts<T, Only<Nothing>>) {
        return true;
    } else if constexpr (index < most_fields && At::template has_more<T>) {
        return any_field<T, Test, index + 1>();
    } else {
        return false;
    }
}

template <class Derived>
struct BaseOf {
    template <class T>
    using Test = std::is_base_of<T, Derived>;
};

// A structured binding can take it apart.
template <class T>
concept Decomposable = std::is_class_v<T> && std::is_aggregate_v<T> && std::is_default_constructible_v<T> &&
                       !Fields<0>::accepts<T, Only<BaseOf<T>::template Test>> &&
                       field_count<T>() - 1 < most_fields;

template <class T>
inline constexpr bool is_view = OneOf<T, std::basic_string_view, std::reference_wrapper, std::initializer_list>;
template <class Element, std::size_t extent>
inline constexpr bool is_view<std::span<Element, extent>> = true;

// Whether a copy of its bytes would not do, although the language allows one: it holds an address, which means nothing
// to another process and may not outlive a rollback, or its author has said what to send.
template <class T>
struct NeedsCare {
    static constexpr bool value = [] {
        using Bare = std::remove_cv_t<std::remove_all_extents_t<T>>;
        if constexpr (std::is_pointer_v<Bare> || is_view<Bare> || NamesFields<Bare>) {
            return true;
        } else if constexpr (std::is_aggregate_v<Bare>) {
            return any_field<Bare, detail::NeedsCare>();
        } else {
            return false;
        }
    }();
};

// It travels as its own bytes.
template <class T>
concept Plain = std::is_trivially_copyable_v<T> && !NeedsCare<T>::value;

}  // namespace tidemark::detail
