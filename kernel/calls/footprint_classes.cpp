// What the classes of libstdc++ and fmt lead to. Their layouts are part of those libraries' binary interfaces, and are
// the same for char and wchar_t.
#include <atomic>
#include <fstream>
#include <iostream>
#include <locale>
#include <memory_resource>

#include "kernel/calls/footprint.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {
namespace {

using contract::Argument;

// Members that are protected.
struct OpenIos : std::ios {
    static Address locale(const std::ios& ios) { return word_at(address_of(&(ios.*&OpenIos::_M_ios_locale))); }
    static Address words(const std::ios& ios) { return address_of(ios.*&OpenIos::_M_word); }
    static bool has_callbacks(const std::ios& ios) { return ios.*&OpenIos::_M_callbacks != nullptr; }
};

struct OpenBuffer : std::streambuf {
    static Address locale(const std::streambuf& buffer) {
        return word_at(address_of(&(buffer.*&OpenBuffer::_M_buf_locale)));
    }
    static Address get_area(const std::streambuf& buffer) { return address_of((buffer.*&OpenBuffer::eback)()); }
    static Address put_area(const std::streambuf& buffer) { return address_of((buffer.*&OpenBuffer::pbase)()); }
};

// What a std::locale points to.
struct LocaleParts {
    std::atomic<int> references;
    const Address* facets;
    std::size_t facet_count;

    static constexpr int pinned = 1 << 30;

    bool is_pinned() const { return references.load(std::memory_order_relaxed) > pinned / 2; }
    void pin() { references.fetch_add(is_pinned() ? 0 : pinned, std::memory_order_relaxed); }
};

template <class Object>
Object& object_at(Address address) {
    return *reinterpret_cast<Object*>(bytes_at(address));
}

Address classic_locale() { return word_at(address_of(&std::locale::classic())); }

}  // namespace

void Footprint::pin_global_locale() {
    const std::locale global;
    if (const Address parts = word_at(address_of(&global)); parts != classic_locale())
        object_at<LocaleParts>(parts).pin();
}

bool Footprint::is_any_common_locale_an_lps() {
    const std::locale global;
    const std::array all{word_at(address_of(&global)), OpenIos::locale(std::cout), OpenIos::locale(std::cerr),
                         OpenIos::locale(std::clog)};
    return std::ranges::any_of(all, [](Address locale) {
        if (locale == 0) return false;  // The stream has not been made.
        const auto& parts = object_at<LocaleParts>(locale);
        return Region::contains(&parts) ||
               std::ranges::any_of(std::span(parts.facets, parts.facet_count),
                                   [](Address facet) { return Region::contains(bytes_at(facet)); });
    });
}

void Footprint::add_class(const Call::Argument& argument) {
    const auto [kind, address, size] = argument;
    switch (kind) {
        case Argument::string: return add_string(address, Use::links);
        case Argument::const_string: return add_string(address, Use::reads);
        case Argument::ios:
        case Argument::ios_itself: return add_ios(address, kind == Argument::ios);
        case Argument::stream:
        case Argument::stream_itself: return add_stream(address, kind == Argument::stream);
        case Argument::sentry:  // An istream's is only a flag.
            if (size == 2 * word_size) add_stream(word_at(address + word_size), true);
            return add(address, size, Use::reads);
        case Argument::buffer: return add_buffer(address);
        case Argument::buffer_iterator: return add(address, size, Use::writes), add_buffer(word_at(address));
        case Argument::locale:
        case Argument::const_locale:
            add(address, word_size, kind == Argument::locale ? Use::writes : Use::reads);
            return check_locale(word_at(address));
        case Argument::facet: return static_cast<void>(check_virtuals(address));
        case Argument::memory_resource: return add_resource(address);
        case Argument::path:
        case Argument::const_path:
            add_string(address, kind == Argument::path ? Use::links : Use::reads);
            return add_path_parts(address + sizeof(std::string), kind == Argument::path ? Use::links : Use::reads);
        case Argument::path_parts: return add_path_parts(address, Use::links);
        case Argument::const_path_parts: return add_path_parts(address, Use::reads);
        case Argument::format_arguments: return add_format_arguments(address);
        case Argument::format_buffer: return add_format_buffer(address);
        case Argument::format_appender: return add_format_buffer(word_at(address));
        default: complete_ = false;
    }
}

void Footprint::add_string(Address string, Use use) {
    add(string, sizeof(std::string), use);
    strings_.push_back(string);
    if (word_at(string) - string < sizeof(std::string)) return;  // A short text lies in the object.
    const std::size_t bytes = (word_at(string + word_size) + 1) * sizeof(wchar_t);
    add(word_at(string), bytes, use == Use::reads ? use : Use::writes);
}

void Footprint::add_stream(Address stream, bool with_buffer) {
    constexpr std::size_t offset_of_virtual_base = 3 * word_size;  // before the table of virtual functions
    add(stream, word_size, Use::writes);
    const Address table = word_at(stream);
    if (checked_at(table + 1) != table + 1 && !scope_.symbols->is_read_only(table))
        return static_cast<void>(complete_ = false);
    checked_at(table + 1) = table + 1;
    add_ios(stream + word_at(table - offset_of_virtual_base), with_buffer);
}

void Footprint::add_ios(Address ios, bool with_buffer) {
    constexpr std::size_t most_accesses = 128;  // in case streams are tied in a circle
    const auto& stream = object_at<std::ios>(ios);
    add(ios, sizeof stream, Use::links);
    if (OpenIos::words(stream) - ios >= sizeof stream) add(OpenIos::words(stream), word_size, Use::links);
    check_locale(OpenIos::locale(stream));
    complete_ &= !OpenIos::has_callbacks(stream) && accesses_.size() < most_accesses;
    if (!with_buffer || !complete_) return;
    add_buffer(address_of(stream.rdbuf()), OpenIos::locale(stream));
    if (stream.tie() != nullptr) add_stream(address_of(stream.tie()), true);
}

// A stream may outlive its buffer, so that one's locale is followed only where the buffer is itself the argument.
void Footprint::add_buffer(Address buffer, Address known_locale) {
    if (buffer == 0 || scope_.symbols->is_in_standard_library(buffer)) return;  // std::cout's has no state.
    add(buffer, sizeof(std::streambuf), Use::links);
    if (!check_virtuals(buffer)) return;
    const auto& object = object_at<std::streambuf>(buffer);
    add(OpenBuffer::get_area(object), 1, Use::writes);
    add(OpenBuffer::put_area(object), 1, Use::writes);
    const Address locale = OpenBuffer::locale(object);
    if (known_locale == 0) return check_locale(locale);
    complete_ &= locale == known_locale || locale == classic_locale() || checked_at(locale) == locale;
}

void Footprint::check_locale(Address implementation) {
    if (implementation == classic_locale() || checked_at(implementation) == implementation) return;
    auto& parts = object_at<LocaleParts>(implementation);
    const std::size_t known = accesses_.size();
    if (Region::contains(&parts)) add(implementation, sizeof parts, Use::writes);
    for (const Address facet : std::span(parts.facets, parts.facet_count)) {
        if (Region::contains(bytes_at(facet))) add(facet, contract::unknown_size, Use::reads);  // An LP made it.
        if (facet != 0 && !check_virtuals(facet)) return;
    }
    if (scope_.may_pin_locales) parts.pin();
    if (parts.is_pinned() && accesses_.size() == known) checked_at(implementation) = implementation;
    complete_ &= parts.is_pinned() || scope_.runs_alone;
}

// libstdc++ calls them with no check.
bool Footprint::check_virtuals(Address object) {
    const Address table = word_at(object);
    if (checked_at(table) == table && table != 0) return true;
    const Symbols& symbols = *scope_.symbols;
    if (!symbols.is_read_only(table)) return complete_ = false;
    for (Address entry = table; symbols.is_code(word_at(entry)); entry += word_size) {
        const Callee& callee = callees_.at(bytes_at(word_at(entry)), symbols);
        if (callee.kind > Callee::Kind::safe && !callee.in_standard_library) return complete_ = false;
    }
    checked_at(table) = table;
    return true;
}

// A tagged pointer to a count and an array. Each part is a path and its position.
void Footprint::add_path_parts(Address parts, Use use) {
    constexpr std::size_t part_size = sizeof(std::string) + 2 * word_size;
    add(parts, word_size, use);
    const Address array = word_of(word_at(parts));
    if (array == 0) return;
    add(array, word_size, use);
    for (std::size_t i = 0; i < object_at<unsigned>(array); ++i) add_string(array + word_size + i * part_size, use);
}

void Footprint::add_resource(Address resource) {
    using namespace std::pmr;
    for (auto* next = &object_at<memory_resource>(resource);
         !scope_.symbols->is_in_standard_library(address_of(next));) {
        add(address_of(next), sizeof(unsynchronized_pool_resource), Use::links);
        if (!check_virtuals(address_of(next))) return;
        if (auto* monotonic = dynamic_cast<monotonic_buffer_resource*>(next)) {
            next = monotonic->upstream_resource();
        } else if (auto* pool = dynamic_cast<unsynchronized_pool_resource*>(next)) {
            next = pool->upstream_resource();
        } else {
            complete_ &= dynamic_cast<synchronized_pool_resource*>(next) == nullptr;
            return;
        }
    }
}

// An iterator, or a pointer and a length in either order.
void Footprint::add_view(Address view, std::size_t size) {
    if (size == 2 * word_size) {
        const Address first = word_at(view);
        const Address second = word_at(view + word_size);
        const Address length = std::min(first, second);
        if (length < UINT16_MAX) return add(std::max(first, second), length * sizeof(wchar_t), Use::reads);
    }
    for (Address at = view; at + word_size <= view + size; at += word_size)
        add(word_at(at), contract::unknown_size, Use::reads);
}

// Four bits give the type of each value, unless there are very many.
void Footprint::add_format_arguments(Address arguments) {
    constexpr Address c_string = 12;
    constexpr Address string = 13;
    constexpr Address custom = 15;
    constexpr Address many = Address{1} << 63;
    constexpr Address named = Address{1} << 62;
    Address types = word_at(arguments);
    if ((types & many) != 0 || ((types & named) != 0 && !scope_.shared_is_constant))
        return static_cast<void>(complete_ = false);
    types &= ~named;
    for (Address value = word_at(arguments + word_size); types != 0; types >>= 4, value += 2 * word_size) {
        const Address type = types % 16;
        if (type == custom) check_function(word_at(value + word_size));
        if (type == c_string || type == string)
            add(word_at(value), type == string ? word_at(value + word_size) : contract::unknown_size, Use::reads);
    }
}

// It begins with the address of its bytes, or before version 11 with a table of virtual functions and then that.
void Footprint::add_format_buffer(Address buffer) {
    add(buffer, 4 * word_size, Use::links);
    add(word_at(scope_.symbols->is_read_only(word_at(buffer)) ? buffer + word_size : buffer), 1, Use::writes);
}

}  // namespace tidemark::kernel
