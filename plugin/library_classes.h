// The classes of libstdc++ and fmt of which the kernel knows what they lead to.
#pragma once

#include <array>

#include "plugin/contract.h"

namespace tidemark::plugin {

using contract::Argument;

struct LibraryClass {
    const char* space;
    const char* names;
    Argument changed;
    Argument read = changed;
};

inline constexpr std::array<LibraryClass, 18> library_classes{{
    {"__cxx11", "basic_string", Argument::string, Argument::const_string},
    {"std", "@(basic_ios|ios_base)", Argument::ios},
    {"std", "?(basic_)@(i|o|io|?([io])string|?([io])f)stream", Argument::stream},
    {"std", "sentry", Argument::sentry},
    {"std", "basic_@(stream|string|file)buf", Argument::buffer},
    {"std", "[io]streambuf_iterator", Argument::buffer_iterator},
    {"std", "locale", Argument::locale, Argument::const_locale},
    {"std", "@(ctype|__ctype_abstract_base|collate|numpunct|num_???|time_???|__timepunct|*codecvt*)", Argument::facet},
    {"std", "@(exception|*_error|out_of_range|invalid_argument|bad_*)", Argument::exception, Argument::const_exception},
    {"std", "*_resource", Argument::memory_resource},
    {"std", "@(type_info|allocator)", Argument::ignored},
    {"filesystem", "path", Argument::path, Argument::const_path},
    {"filesystem", "_List", Argument::path_parts, Argument::const_path_parts},
    {"filesystem", "_Impl?(_deleter)", Argument::writes, Argument::reads},
    {"fmt", "basic_format_args", Argument::format_arguments},
    {"fmt", "buffer", Argument::format_buffer},
    {"fmt", "?(basic_)appender", Argument::format_appender},
    {"fmt", "format_error", Argument::exception, Argument::const_exception},
}};

}  // namespace tidemark::plugin
