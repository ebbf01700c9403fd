// What the root daemon keeps for stdout, stderr or one file of a forwarded run: its size, capture pipe and local copy.
#pragma once

#include <memory>

#include "outputd/sinks/sink.h"

namespace tidemark::outputd {

struct ForwardedFile {
    std::string name;                              // the path of a file
    shm::StreamId pipe_stream = shm::pipe_stream;  // under which the collector gets the capture pipe's bytes
    bool appends = false;                          // Only then may several streams have it open.
    std::uint64_t size = 0;                        // as in the sequential run
    unsigned streams = 0;                          // that the daemon holds for it
    Descriptor pipe{};                             // The model's descriptors for this file all write into it.
    std::unique_ptr<Sink> local{};

    bool is_standard() const { return pipe_stream != shm::pipe_stream; }

    // As fopen would with the mode 'w' or 'a'. Throws if streams that are `still_open` would then overwrite each other.
    void open(char mode, bool still_open);
    void open_local();
    void keep_local(Descriptor descriptor);
    void close_local_if_unused();
    // A file of its length, at its end: the real one, or else one that is all hole.
    Descriptor stand_in() const;
};

}  // namespace tidemark::outputd
