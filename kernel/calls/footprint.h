// Finds the memory that a call of a safe or stateless function can reach from its arguments. One is for one thread.
#pragma once

#include <array>
#include <vector>

#include "kernel/calls/callees.h"
#include "kernel/memory/heap.h"

namespace tidemark::kernel {

class Footprint {
public:
    enum class Use : std::uint8_t {
        reads,
        writes,
        links,  // It may write pointers.
    };

    struct Access {
        Address begin;
        std::size_t size;  // may be contract::unknown_size
        Use use;
    };

    // What the search knows of the running event.
    struct Scope {
        const Symbols* symbols;
        const Heap* heap;
        contract::Window stack;
        std::span<const Extent> lent;
        Extent payload;
        bool shared_is_constant;  // No read of shared memory can be out of date.
        bool environment_is_constant;
        bool runs_alone;
        bool may_pin_locales;
    };

    explicit Footprint(Callees& callees) : callees_(callees) {}

    // False if the call may reach more than `accesses` lists. Call it in a LibraryScope.
    bool find(const Call& call, const Callee& callee, const Scope& scope);
    std::span<const Access> accesses() const { return accesses_; }
    // Whether they have every byte that is written. For the library's own classes they only tell whose memory it is.
    bool has_all_bytes() const { return has_all_bytes_; }
    // The same for one of them. That of a string's object has.
    bool has_all_bytes(const Access& access) const {
        return has_all_bytes_ ||
               (access.size == sizeof(std::string) && std::ranges::count(strings_, access.begin) != 0);
    }
    // After a library may have been unloaded.
    void forget() { checked_ = {}; }

    // A rollback cannot undo a change to a locale's count of references, so events speculate only with one that is
    // never freed.
    static void pin_global_locale();
    // Whether an LP has made that one or a standard stream's, or one of their facets.
    static bool is_any_common_locale_an_lps();

private:
    void add(Address begin, std::size_t size, Use use) {
        constexpr Address least_address = 4096;  // Below it are null, and tags in place of pointers.
        if (begin >= least_address) accesses_.push_back({begin, size, use});
    }
    void add_for_safe(const Call::Argument& argument, bool follows_text);
    void add_for_stateless(const Call::Argument& argument);
    void check_function(Address function);

    // footprint_search.cpp: any word that looks like a pointer counts as one.
    void search_from(Address begin, std::size_t size, Use use);
    void search(Use use);
    void follow(Address pointer, std::size_t size, Use use);
    Extent extent_at(Address pointer, std::size_t size);

    // footprint_classes.cpp: the classes of libstdc++ and fmt.
    void add_class(const Call::Argument& argument);
    void add_string(Address string, Use use);
    void add_stream(Address stream, bool with_buffer);
    void add_ios(Address ios, bool with_buffer);
    void add_buffer(Address buffer, Address known_locale = 0);
    void add_path_parts(Address parts, Use use);
    void add_resource(Address resource);
    void add_format_arguments(Address arguments);
    void add_format_buffer(Address buffer);
    void add_view(Address view, std::size_t size);
    void check_locale(Address implementation);
    bool check_virtuals(Address object);
    Address& checked_at(Address address) { return checked_[address / 16 % checked_.size()]; }

    Callees& callees_;
    Scope scope_{};
    bool complete_ = true;
    bool has_all_bytes_ = true;
    std::vector<Access> accesses_;
    std::vector<Address> strings_;
    std::vector<Extent> found_;  // by the search, which has looked into the first `searched_`
    std::size_t searched_ = 0;
    std::size_t budget_ = 0;             // in words
    std::array<Address, 64> checked_{};  // tables of virtual functions, and locales, that are safe
};

// Whether the callee follows no pointer that it finds there.
constexpr bool is_flat(contract::Argument kind) {
    using enum contract::Argument;
    return kind == reads || kind == text || kind == first_word || kind == writes || kind == modifies;
}

}  // namespace tidemark::kernel
