// Records with bodies, for feeding the daemon's parts by hand.
#pragma once

#include <algorithm>
#include <string>
#include <tuple>
#include <vector>

#include "shm/record.h"

namespace tidemark::test {

class Made {
public:
    Made(shm::Record record, std::string_view body) : words_((sizeof record + body.size()) / sizeof(double) + 1) {
        record.size = static_cast<std::uint32_t>(body.size());
        auto* bytes = reinterpret_cast<char*>(words_.data());
        std::memcpy(bytes, &record, sizeof record);
        body.copy(bytes + sizeof record, body.size());
    }

    const shm::Record& record() const { return *reinterpret_cast<const shm::Record*>(words_.data()); }
    std::string text() const { return std::string(shm::text_of(record().body())); }
    // As a lane's writer does once the record's room is released.
    void overwrite() { std::ranges::fill(words_, -1.1); }
    auto key() const { return std::tuple(record().position(), record().serial); }

private:
    std::vector<double> words_;
};

inline Made line_at(double time, std::uint64_t lp, std::uint64_t serial, std::string_view text) {
    return {{.time = time, .lp = lp, .serial = shm::Serial{serial}}, text};
}

}  // namespace tidemark::test
