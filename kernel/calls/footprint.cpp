#include "kernel/calls/footprint.h"

namespace tidemark::kernel {

using contract::Argument;

bool Footprint::find(const Call& call, const Callee& callee, const Scope& scope) {
    constexpr std::size_t most_words = std::size_t{1} << 16;
    scope_ = scope;
    complete_ = has_all_bytes_ = true;
    accesses_.clear();
    strings_.clear();
    found_.clear();
    searched_ = 0;
    budget_ = most_words;
    bool follows_text = false;
    std::size_t pointers = 0;
    for (Call::Argument argument : call.arguments) {
        if (argument.kind == Argument::too_many) return false;
        if (argument.kind == Argument::environment) complete_ &= scope.environment_is_constant;
        if (callee.row != nullptr && is_pointer_to_data(argument.kind)) {
            const Argument role = callee.row->role(pointers++);
            if (role != plugin::KnownCall::by_type) argument.kind = role;
        }
        if (argument.address == 0) continue;
        callee.kind == Callee::Kind::stateless ? add_for_stateless(argument) : add_for_safe(argument, follows_text);
        follows_text |= argument.kind == Argument::modifies;
    }
    if (callee.row != nullptr && callee.row->reads_environment) complete_ &= scope.environment_is_constant;
    search(Use::links);
    return complete_;
}

void Footprint::add_for_safe(const Call::Argument& argument, bool follows_text) {
    const auto [kind, address, size] = argument;
    switch (kind) {
        case Argument::ignored:
        case Argument::number:
        case Argument::file: return;
        case Argument::reads:
        case Argument::text:
        case Argument::const_exception: return add(address, size, Use::reads);
        case Argument::first_word: return add(address, word_size, Use::reads);
        case Argument::writes:
        case Argument::modifies:
        case Argument::exception: return add(address, size, Use::links);
        case Argument::function: return check_function(address);
        case Argument::value: return add_view(address, size);
        case Argument::position:
            has_all_bytes_ = false;
            if (!follows_text) add(word_at(address), contract::unknown_size, Use::writes);
            return add(address, word_size, Use::links);
        case Argument::reads_through:
            if (!scope_.shared_is_constant) search_from(address, size, Use::reads);
            return;
        case Argument::writes_through: return search_from(address, size, Use::links);
        default: has_all_bytes_ = false; return add_class(argument);
    }
}

// Nothing says that it will not write through a pointer to const.
void Footprint::add_for_stateless(const Call::Argument& argument) {
    const auto [kind, address, size] = argument;
    if (kind == Argument::function) return check_function(address);
    if (kind == Argument::number) return follow(address, contract::unknown_size, Use::links);
    is_flat(kind) ? add(address, size, Use::writes) : search_from(address, size, Use::links);
}

// Nothing checks the arguments that it will be given, but those come from the memory that is found here.
void Footprint::check_function(Address function) {
    const Callee& callee = callees_.at(bytes_at(function), *scope_.symbols);
    complete_ &= callee.can_speculate() && callee.source == contract::Source::none;
}

}  // namespace tidemark::kernel
