// One rank's LPs and pending events between two stretches of a saved run. They wait in its part of the save, so that
// they are never in memory twice. Only if that cannot be written do they wait in memory.
#pragma once

#include <deque>

#include "kernel/saving/part.h"
#include "kernel/time_warp/worker_pool.h"

namespace tidemark::kernel {

class PausedLps {
public:
    struct Summary {
        std::uint64_t pending = 0;
        bool end_time_has_mattered = false;
    };
    struct Written {
        std::uint64_t sum = 0;
        std::string failure;  // empty if there was none

        static auto fields(auto& self) { return std::tie(self.sum, self.failure); }
    };

    // Takes them from workers that are at rest. `part` is empty if no save follows.
    Summary put_away(const World& world, WorkerPool& worker_pool, const std::string& part);
    // Once the daemon has given the streams back, whose buffers may lie in these pages.
    Written finish_part(std::span<const Extent> pages);
    // In a resumed run: they are among those of these parts.
    void find_in(std::vector<std::string> parts) { parts_ = std::move(parts); }
    // Gives new workers those that they run. If a part cannot be read, the process ends.
    void bring_back(const World& world, WorkerPool& worker_pool);

private:
    std::unique_ptr<PartWriter> writer_;
    std::string failure_;
    std::vector<std::string> parts_;
    std::deque<Piece> in_memory_;
};

}  // namespace tidemark::kernel
