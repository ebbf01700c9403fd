// Stations build a frame with fmt in every event, and check it with zlib's checksums.
#define HOP_LOOKAHEAD 0.25

#include <fmt/format.h>
#include <zlib.h>

#include "../programs/hops.h"

namespace {

void transmit(Hopper* lp) {
    const std::string frame =
        fmt::format("station {:>3} frame {:#06x} at {} ({:.2e})", lp->me, lp->events, lp->now, fraction(&lp->dice));
    const auto* bytes = reinterpret_cast<const Bytef*>(frame.data());
    const auto size = static_cast<uInt>(frame.size());
    const uLong crc = crc32(0, bytes, size);
    fmt::print("{} {:08x} {:08x}\n", frame, crc, adler32(1, bytes, size));
    lp->dice ^= crc;
}

}  // namespace

int main() { return run_hops(transmit, 1000); }
