// The C++ streams that belong to no LP, such as a global std::ofstream. An event that uses one runs alone.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace tidemark::kernel {

// The bytes that hold the format of each, and of std::cout and its kin. They are put back when speculation ends, so no
// event may change them meanwhile.
std::vector<std::span<const std::byte>> shared_stream_formats();
bool overlaps_shared_stream_format(std::span<const std::byte> bytes);

// Writes what each file stream among them holds, and then what stdio does.
void flush_shared_streams();

// Lives for as long as events run speculatively. Make it before tidemark_speculate, and before memory is copied to
// other ranks.
class SharedStreamsGuarded {
public:
    SharedStreamsGuarded();
    ~SharedStreamsGuarded();
    SharedStreamsGuarded(const SharedStreamsGuarded&) = delete;
    SharedStreamsGuarded& operator=(const SharedStreamsGuarded&) = delete;
};

}  // namespace tidemark::kernel
