// Notices changes to a model's global and static variables.
#pragma once

#include <string>

#include "kernel/program/loaded_objects.h"

namespace tidemark::kernel {

class GlobalsWatch {
public:
    GlobalsWatch();

    // An address that has changed since the last look, or null.
    const std::byte* look();
    // Large globals are worth a look only once in this many events.
    std::size_t interval() const { return 1 + copy_.size() / (std::size_t{64} << 10); }

private:
    std::vector<std::span<std::byte>> ranges_ = model_globals();
    std::vector<std::byte> copy_;
};

// The end of a message: how to learn the name of the variable at this address.
std::string how_to_name(const std::byte* global);

}  // namespace tidemark::kernel
