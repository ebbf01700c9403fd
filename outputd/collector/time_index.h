// A run's index by simulated time: which bytes of its files the events of a span wrote.
#pragma once

#include <cmath>

#include "outputd/collector/time_block.h"
#include "outputd/link/files.h"
#include "outputd/link/wire.h"

namespace tidemark::collector {

// As in Streams, every write names its offset, so what follows a saved state can be done again.
class TimeIndex {
public:
    struct Saved {
        std::uint64_t heads = 0;  // the sizes of its two files
        std::uint64_t blocks = 0;

        static auto fields(auto& self) { return std::tie(self.heads, self.blocks); }
    };

    // The index's part of one file's state. A new generation of the file begins with a new one.
    struct File {
        std::uint32_t number = 0;
        std::uint64_t generation = 1;
        std::uint64_t covered =
            0;             // Calls before this offset are known, so bytes that come again keep their first time.
        TimeBlock open{};  // It ends there.
    };

    // Gives the file's bytes, or as many as it has yet.
    using Reader = std::function<std::string(std::uint64_t offset, std::size_t size)>;

    TimeIndex(const std::filesystem::path& folder, const Saved& saved);

    // A time that is not finite is no event's.
    void add(File& file, std::uint64_t offset, std::string_view text, double time) {
        if (offset + text.size() <= file.covered || text.empty()) return;
        if (offset > file.covered || file.open.is_full() || !std::isfinite(time)) seal(file);
        if (std::isfinite(time)) file.open.add(text.substr(file.covered - std::min(offset, file.covered)), time);
        file.covered = offset + text.size();
    }
    void seal(File& file);
    // Makes what is sealed durable.
    Saved save();

    // `size` is the file's.
    link::Found find(const File& file, std::uint64_t size, const link::Find& request, const Reader& read);
    std::uint64_t bytes() const { return heads_.size() + blocks_.size(); }

private:
    struct Part {
        std::filesystem::path path;
        std::uint64_t written = 0;
        std::string pending{};
        bool unsynced = false;

        std::uint64_t size() const { return written + pending.size(); }
        void write();
        std::string read(std::uint64_t offset, std::size_t count) const;
    };

    Part heads_, blocks_;
};

}  // namespace tidemark::collector
