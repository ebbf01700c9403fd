// Lends a glibc FILE to the daemon, and takes it back. The fields used are part of glibc's ABI, because its own macros
// use them.
#pragma once

#include <cstdio>
#include <vector>

#include "shm/record.h"

namespace tidemark::stubs {

// A lent FILE holds its stream id, as a negative number, in place of its descriptor. So finding the id is one load,
// and a write that gets past the stubs fails, and is noticed, instead of reaching the file out of order.
inline constexpr int first_lent_number = -16;

inline bool is_lent(const FILE* file) { return file->_fileno <= first_lent_number; }
inline shm::StreamId stream_of(const FILE* file) {
    return shm::StreamId{static_cast<std::uint32_t>(first_lent_number - file->_fileno)};
}

// Every open FILE that the daemon could write for, oldest first.
std::vector<FILE*> lendable_files();

// A FILE while the daemon writes for it.
class LentFile {
public:
    LentFile() = default;
    // Takes over an open FILE. `unwritten` receives what its buffer held.
    LentFile(FILE* file, shm::StreamId stream, shm::BufferState& state, std::vector<std::byte>& unwritten);
    // Makes a FILE for a stream that only the daemon opens. `writable` is any descriptor that is open for writing.
    LentFile(int writable, shm::StreamId stream);

    FILE* get() const { return file_; }
    // The model's own descriptor, or -1 if only the daemon has one.
    int descriptor() const { return descriptor_; }
    // Whether something wrote to it without passing through the stubs.
    bool bypassed() const;

    // Makes it an ordinary FILE again. `descriptor` is adopted if it has none. Give files back oldest first.
    void give_back(int descriptor, shm::Bytes unwritten);
    void close();

private:
    // What a FILE knows of its buffer.
    struct Buffer {
        char* begin;
        char* end;
        char* write_begin;
        char* write_at;
        char* write_end;
        bool unbuffered;
    };

    void mark_lent(shm::StreamId stream);
    void unmark_lent();
    Buffer exchange_buffer(const Buffer& next);

    FILE* file_ = nullptr;
    int descriptor_ = -1;
    Buffer buffer_{};
    bool had_error_ = false;
};

}  // namespace tidemark::stubs
