// Lets instrumented code see, with no call, that most of the memory between written variables needs no watching.
#pragma once

#include <vector>

#include "kernel/base/change.h"

namespace tidemark::kernel {

// Addresses that are a multiple of its span apart share an entry, which can only cause a needless call.
class LoadFilter {
public:
    static contract::LoadFilter passing_nothing() {
        static constexpr std::uint8_t none = 0;
        return {&none, 0};
    }

    void mark(Extent bytes) {
        constexpr Address longest_load = contract::short_access / word_size + 1;
        if (clear_words_.empty()) clear_words_.assign(words, UINT8_MAX);
        const Address first = bytes.begin / word_size;
        const Address count = std::min((bytes.end - 1) / word_size + 1 - first, words);
        for (Address i = 0; i < count; ++i) clear_words_[(first + i) % words] = 0;
        for (std::uint8_t before = 1; before < longest_load; ++before) {
            std::uint8_t& clear = clear_words_[(first - before) % words];
            clear = std::min(clear, before);
        }
    }
    // It stays valid, and up to date, once something is marked.
    contract::LoadFilter view() const {
        return clear_words_.empty() ? passing_nothing() : contract::LoadFilter{clear_words_.data(), words - 1};
    }

private:
    static constexpr Address words = Address{1} << 16;

    std::vector<std::uint8_t> clear_words_;
};

}  // namespace tidemark::kernel
