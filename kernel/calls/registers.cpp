#include "kernel/calls/registers.h"

#include <cstring>

namespace tidemark::kernel {
namespace {

using contract::Argument;
using Arguments = std::vector<Call::Argument>;

bool is_one_of(char c, const char* set) { return c != '\0' && std::strchr(set, c) != nullptr; }

bool add_printed(const char* format, std::va_list list, Arguments& arguments) {
    while ((format = std::strchr(format, '%')) != nullptr) {
        bool is_long_double = false;
        for (++format; is_one_of(*format, "0123456789#-+ '.*hlLqjzt"); ++format) {
            if (*format == '*') va_arg(list, int);
            is_long_double |= is_one_of(*format, "Lq") || (format[0] == 'l' && format[1] == 'l');
        }
        if (is_one_of(*format, "sS")) {
            arguments.push_back({Argument::text, va_arg(list, Address), contract::unknown_size});
        } else if (is_one_of(*format, "diouxXbBcCp")) {
            va_arg(list, Address);
        } else if (is_one_of(*format, "aAeEfFgG")) {
            if (is_long_double) va_arg(list, long double);
            if (!is_long_double) va_arg(list, double);
        } else if (!is_one_of(*format, "%m")) {
            return false;
        }
        ++format;
    }
    return true;
}

bool add_scanned(const char* format, std::va_list list, Arguments& arguments) {
    while ((format = std::strchr(format, '%')) != nullptr) {
        const bool stores = !is_one_of(*++format, "*%");
        format += std::strspn(format, "0123456789'*hlLqjzt");
        if (!is_one_of(*format, "diouxXaAeEfFgGscpn[%")) return false;
        if (stores) arguments.push_back({Argument::writes, va_arg(list, Address), contract::unknown_size});
        if (*format == '[') {  // A bracket that comes first is a member of the set.
            format += format[1] == '^' ? 2 : 1;
            if (*format == '\0' || (format = std::strchr(format + 1, ']')) == nullptr) return false;
        }
        ++format;
    }
    return true;
}

bool add_formatted(Registers& registers, const Prototype& prototype, Arguments& arguments) {
    const std::size_t named = prototype.parameters.size();
    const auto* format = reinterpret_cast<const char*>(bytes_at(registers.integers()[named - 1]));
    if (format == nullptr) return false;
    std::va_list list;
    if (prototype.takes_list) {
        va_copy(list, *reinterpret_cast<std::va_list*>(bytes_at(registers.integers()[named])));
    } else {
        registers.start_list(list, named);
    }
    const bool found =
        (prototype.format == Prototype::Format::prints ? add_printed : add_scanned)(format, list, arguments);
    va_end(list);
    return found;
}

}  // namespace

bool find_arguments(Registers& registers, const Prototype& prototype, Arguments& arguments) {
    arguments.clear();
    std::span<const Address> rest = registers.integers();
    for (const Argument kind : prototype.parameters) {
        const std::size_t words = kind == Argument::format_arguments ? 2 : 1;
        if (rest.size() < words) return false;
        const std::size_t size = words == 2 || kind == Argument::sentry ? 2 * word_size : contract::unknown_size;
        arguments.push_back({kind, words == 2 ? address_of(rest.data()) : rest.front(), size});
        rest = rest.subspan(words);
    }
    if (prototype.reads_environment) arguments.push_back({Argument::environment, 0, 0});
    return prototype.format == Prototype::Format::none || add_formatted(registers, prototype, arguments);
}

void guess_arguments(const Registers& registers, Arguments& arguments) {
    constexpr std::size_t on_stack = 256;  // how far a structure or the further arguments are taken to reach there
    arguments.clear();
    for (const Address word : registers.integers()) arguments.push_back({Argument::writes_through, word, on_stack});
    arguments.push_back({Argument::value, registers.stack(), on_stack});
}

}  // namespace tidemark::kernel
