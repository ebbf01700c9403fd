// The C++ streams that belong to no LP, such as a global std::ofstream. An event that uses one runs alone.
#pragma once

namespace tidemark::kernel {

// Lives for as long as events run speculatively. Make it before tidemark_speculate, and before memory is mirrored.
class SharedStreamsGuarded {
public:
    SharedStreamsGuarded();
    ~SharedStreamsGuarded();
    SharedStreamsGuarded(const SharedStreamsGuarded&) = delete;
    SharedStreamsGuarded& operator=(const SharedStreamsGuarded&) = delete;
};

}  // namespace tidemark::kernel
