// C++ symbols as the source spells them.
#pragma once

#include <cxxabi.h>

#include <cstdlib>
#include <memory>
#include <string>

namespace tidemark {

// For the name of a type too.
inline std::string demangled_any(const char* name) {
    const std::unique_ptr<char, decltype(&std::free)> text(abi::__cxa_demangle(name, nullptr, nullptr, nullptr),
                                                           &std::free);
    return text ? text.get() : name;
}

// A symbol of C stays as it is.
inline std::string demangled(const std::string& symbol) {
    return symbol.starts_with("_Z") ? demangled_any(symbol.c_str()) : symbol;
}

// With its namespaces, and without its parameters.
inline std::string source_name(const std::string& symbol) {
    std::string name = demangled(symbol);
    constexpr std::string_view anonymous = "(anonymous namespace)::";
    for (std::size_t at = 0; (at = name.find(anonymous)) != std::string::npos;) name.erase(at, anonymous.size());
    return name.substr(0, name.find_first_of("(["));
}

}  // namespace tidemark
