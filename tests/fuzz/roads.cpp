// The traffic model's network files, as far as their layout on LPs.
#include <sys/mman.h>

#include <set>
#include <span>

#include "common/descriptor.h"
#include "targets.h"

extern "C" {
#include "../../models/traffic/layout.h"
}

namespace tidemark::fuzz {
namespace {

struct RefusedNetwork {};

// The model ends its process when it refuses a file, and so frees nothing.
std::set<void*> blocks;

bool run_roads(std::string_view input) try {
    const Descriptor file(memfd_create("roads", 0));
    require(input.empty() || write(file.get(), input.data(), input.size()) > 0, "the input can be stored");
    network read = read_network(("/proc/self/fd/" + std::to_string(file.get())).c_str());
    heat_region(&read, read.elements, 50, 2);
    const auto count = static_cast<unsigned>(read.count + input.size() % 8);
    layout laid = lay_out(&read, count);
    require(laid.count == count, "every LP gets a place");
    for (const place& from : std::span(laid.places, laid.count)) {
        for (const way& to : std::span(from.ways, from.way_count))
            require(to.place < count && to.entrance < laid.places[to.place].way_count,
                    "every way leads to an entrance");
    }
    free_layout(&laid);
    free_network(&read);
    require(blocks.empty(), "nothing leaks");
    return true;
} catch (const RefusedNetwork&) {
    for (void* block : std::exchange(blocks, {})) std::free(block);
    return false;
}

std::vector<std::string> sample_roads() {
    const std::string plain = "[INTERSECTIONS]\nA, 5, 0.1\nB, -1, 20%\n[ROUTES] # two\nr, A, r, 3\ns, r, B, 12.5\n";
    std::string wide = "\xFF\xFE";
    for (const char c : plain) wide += {c, '\0'};
    return {plain, wide,
            "\xEF\xBB\xBFsep=;\r\n[intersections]\r\nname;time;leaving\r\n\"S\xC3\xBC"
            "d\";2,5;1\r\n[routes]\r\nloop;S\xC3\xBC"
            "d;S\xC3\xBC"
            "d;1e2"};
}

}  // namespace

const Target roads{run_roads, sample_roads};

// These stand in for the model's support.c, and for `free`.
extern "C" void refuse(const char* /*format*/, ...) { throw RefusedNetwork(); }

extern "C" void* resized(void* block, std::size_t count, std::size_t size) {
    blocks.erase(block);
    return *blocks.insert(reallocarray(block, std::max<std::size_t>(count, 1), size)).first;
}

extern "C" void free_resized(void* block) {
    blocks.erase(block);
    std::free(block);
}

}  // namespace tidemark::fuzz
