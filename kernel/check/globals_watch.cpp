#include "kernel/check/globals_watch.h"

#include <dlfcn.h>
#include <link.h>

#include <sstream>
#include <utility>

namespace tidemark::kernel {

GlobalsWatch::GlobalsWatch() {
    for (const auto& range : ranges_) copy_.resize(copy_.size() + range.size());
    look();
}

// Not with memcmp and memcpy, which a sanitizer would stop at the gaps that it puts between variables.
const std::byte* GlobalsWatch::look() {
    const std::byte* changed = nullptr;
    std::byte* copy = copy_.data();
    for (const auto& range : ranges_) {
        std::byte differences{};
        for (std::size_t i = 0; i < range.size(); ++i) differences |= range[i] ^ copy[i];
        for (std::size_t i = range.size(); differences != std::byte{} && i-- != 0;) {
            if (std::exchange(copy[i], range[i]) != range[i]) changed = &range[i];
        }
        copy += range.size();
    }
    return changed;
}

std::string how_to_name(const std::byte* global) {
    Dl_info file{};
    link_map* object = nullptr;
    if (dladdr1(global, &file, reinterpret_cast<void**>(&object), RTLD_DL_LINKMAP) == 0) return "";
    std::ostringstream text;
    text << "; gdb's `info symbol 0x" << std::hex << reinterpret_cast<std::uintptr_t>(global) - object->l_addr
         << "` on " << file.dli_fname << " names it";
    return text.str();
}

}  // namespace tidemark::kernel
