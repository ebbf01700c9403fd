#include "kernel/schedulers/check/globals_watch.h"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <sstream>

namespace tidemark::kernel {

GlobalsWatch::GlobalsWatch() {
    for (const auto& range : ranges_) copy_.insert(copy_.end(), range.begin(), range.end());
}

const std::byte* GlobalsWatch::look() {
    const std::byte* changed = nullptr;
    auto copy = copy_.begin();
    for (const auto& range : ranges_) {
        if (!std::equal(range.begin(), range.end(), copy)) {
            changed = &*std::mismatch(range.begin(), range.end(), copy).first;
            std::ranges::copy(range, copy);
        }
        copy += std::ssize(range);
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
