// The parameters of known functions, for instrumented assembly, which shows the kernel registers and no types. A
// function with no prototype runs alone there.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "plugin/known_call.h"

namespace tidemark::kernel {

struct Prototype {
    enum class Format : std::uint8_t { none, prints, scans };

    // One for each integer register, in order. contract::Argument::format_arguments is a structure in two.
    std::vector<contract::Argument> parameters;
    // With a format, the last pointer is that. The arguments for it follow, or a va_list does.
    Format format = Format::none;
    bool takes_list = false;
    bool reads_environment = false;

    bool only_reads() const;
};

std::optional<Prototype> prototype_of(const std::string& symbol, const plugin::KnownCall& row);

}  // namespace tidemark::kernel
