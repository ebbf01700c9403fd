#include "kernel/cluster/orders.h"

#include <sched.h>
#include <tidemark/output.h>

#include "common/control_groups.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t run_grain = 4096;

bool is_zero(Extent bytes) {
    static constexpr std::array<std::byte, run_grain> zeros{};
    return std::memcmp(bytes_at(bytes.begin), zeros.data(), bytes.size()) == 0;
}

Extent first_grain_of(Extent bytes) { return bytes.within({bytes.begin, bytes.begin + run_grain}); }

}  // namespace

Packer packer_to(Network& network, std::optional<unsigned> rank) {
    return Packer{[&network, rank](Piece& piece) { rank ? network.send(*rank, piece) : network.broadcast(piece); }};
}

Unpacker unpacker_from(Network& network, std::optional<unsigned> rank) {
    return Unpacker{
        [&network, rank](Piece& piece) { rank ? network.receive(*rank, piece) : network.broadcast(piece); }};
}

Hello hello_of_this_rank(std::uint64_t fingerprint) {
    Hello hello{.fingerprint = fingerprint, .cores = available_cores()};
    std::string_view(tidemark_node()).copy(hello.node.data(), hello.node.size());
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return hello;
    while (!CPU_ISSET(hello.first_core, &allowed)) ++hello.first_core;
    return hello;
}

std::size_t write_memory(Packer& out, Extent bytes) {
    std::size_t written = 0;
    for (Extent grain; !(grain = first_grain_of(bytes)).empty(); bytes.begin = grain.end) {
        const bool has_content = !is_zero(grain);
        out(has_content);
        if (has_content) out.write(bytes_at(grain.begin), grain.size());
        written += has_content ? grain.size() : 0;
    }
    return written;
}

// A page that is only read takes no memory.
void read_memory(Unpacker& in, Extent bytes) {
    for (Extent grain; !(grain = first_grain_of(bytes)).empty(); bytes.begin = grain.end) {
        if (in.next<bool>()) {
            in.read(bytes_at(grain.begin), grain.size());
        } else if (!is_zero(grain)) {
            std::memset(bytes_at(grain.begin), 0, grain.size());
        }
    }
}

}  // namespace tidemark::kernel
