// What the C and C++ libraries hold of LPs' memory. A resumed process uses them before it has those pages again.
#pragma once

#include <unistd.h>

#include <clocale>
#include <functional>
#include <locale>
#include <map>

#include "kernel/calls/footprint.h"
#include "kernel/memory/region.h"
#include "kernel/saving/open_files.h"

namespace tidemark::kernel {

// Those that the C library may give the system at any time: variables, and the buffers of streams.
inline std::vector<const void*> pointers_for_the_system() {
    std::vector<const void*> pointers = stream_buffers();
    for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) pointers.push_back(*entry);
    std::erase_if(pointers, std::not_fn(Region::contains));
    return pointers;
}

// While it lives, neither the environment nor the global locale leads into an LP's heap.
class LibraryPointersSetAside {
public:
    LibraryPointersSetAside() {
        for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
            if (Region::contains(*entry)) *entry = copies_.emplace(*entry, *entry).first->second.data();
        }
        if (Footprint::is_any_common_locale_an_lps()) locale_ = exchange_global(std::locale::classic());
    }
    ~LibraryPointersSetAside() {
        for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
            for (const auto& [original, copy] : copies_) *entry = *entry == copy.data() ? original : *entry;
        }
        if (locale_) exchange_global(*locale_);
    }
    LibraryPointersSetAside(const LibraryPointersSetAside&) = delete;
    LibraryPointersSetAside& operator=(const LibraryPointersSetAside&) = delete;

private:
    // The C library's locale stays as it is.
    static std::locale exchange_global(const std::locale& locale) {
        const std::string name = std::setlocale(LC_ALL, nullptr);
        const std::locale last = std::locale::global(locale);
        std::setlocale(LC_ALL, name.c_str());
        return last;
    }

    std::map<char*, std::string> copies_;
    std::optional<std::locale> locale_;
};

}  // namespace tidemark::kernel
