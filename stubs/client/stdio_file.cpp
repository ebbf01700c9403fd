#include "stubs/client/stdio_file.h"

#include <fcntl.h>
#include <stdio_ext.h>

#include "common/descriptor.h"
#include "common/replace.h"

// glibc's list of open streams, newest first.
extern "C" {
FILE* first_open_file() __asm__("_IO_iter_begin");
void lock_open_files() __asm__("_IO_list_lock");
void unlock_open_files() __asm__("_IO_list_unlock");
void remove_from_open_files(FILE*) __asm__("_IO_un_link");
void add_to_open_files(FILE*) __asm__("_IO_link_in");
}

namespace tidemark::stubs {
namespace {

constexpr int unbuffered_flag = 0x2;
constexpr int appending_flag = 0x1000;

bool is_lendable(FILE* file) {
    const bool wide = file->_mode > 0;
    if (file->_fileno < 0 || wide || __fwritable(file) == 0) return false;
    // After reading ahead, the descriptor's offset is not where the next byte belongs.
    const bool read_ahead = file->_IO_read_ptr != file->_IO_read_end ||
                            (__fpending(file) != 0 && file->_IO_read_end != file->_IO_write_base);
    return !read_ahead && fcntl(file->_fileno, F_GETFD) >= 0;
}

shm::Buffering buffering_of(FILE* file) {
    if ((file->_flags & unbuffered_flag) != 0) return shm::Buffering::none;
    return __flbf(file) != 0 ? shm::Buffering::line : shm::Buffering::full;
}

}  // namespace

std::vector<FILE*> lendable_files() {
    std::vector<FILE*> files;
    lock_open_files();
    for (FILE* file = first_open_file(); file != nullptr; file = file->_chain) {
        if (is_lendable(file)) files.push_back(file);
    }
    unlock_open_files();
    std::reverse(files.begin(), files.end());
    return files;
}

LentFile::LentFile(FILE* file, shm::StreamId stream, shm::BufferState& state, std::vector<std::byte>& unwritten)
    : file_(file), descriptor_(file->_fileno), had_error_(ferror_unlocked(file) != 0) {
    TIDEMARK_REAL(flockfile)(file);
    state.buffering = buffering_of(file);
    state.buffer_size = static_cast<std::uint32_t>(__fbufsize(file));
    const auto* buffered = reinterpret_cast<const std::byte*>(file->_IO_write_base);
    unwritten.assign(buffered, buffered + __fpending(file));
    file->_IO_write_ptr = file->_IO_write_base;
    mark_lent(stream);
    TIDEMARK_REAL(funlockfile)(file);
}

LentFile::LentFile(int writable, shm::StreamId stream) : file_(TIDEMARK_REAL(fdopen)(writable, "w")) {
    if (file_ == nullptr) throw_errno("cannot make a stream");
    mark_lent(stream);
}

void LentFile::mark_lent(shm::StreamId stream) {
    file_->_fileno = first_lent_number - static_cast<int>(stream);
    // As glibc leaves an unbuffered stream. The inline putc_unlocked, fmt 11's print and libstdc++ 16's all write
    // straight into a buffer if there is one, and otherwise call functions that the stubs replace.
    char* byte = &file_->_shortbuf[0];
    buffer_ = exchange_buffer({byte, byte + 1, byte, byte, byte, true});
}

void LentFile::unmark_lent() {
    if (is_lent(file_)) exchange_buffer(buffer_);
    file_->_fileno = descriptor_;
}

LentFile::Buffer LentFile::exchange_buffer(const Buffer& next) {
    const bool unbuffered = (file_->_flags & unbuffered_flag) != 0;
    file_->_flags = (file_->_flags & ~unbuffered_flag) | (next.unbuffered ? unbuffered_flag : 0);
    return {std::exchange(file_->_IO_buf_base, next.begin),         std::exchange(file_->_IO_buf_end, next.end),
            std::exchange(file_->_IO_write_base, next.write_begin), std::exchange(file_->_IO_write_ptr, next.write_at),
            std::exchange(file_->_IO_write_end, next.write_end),    unbuffered};
}

bool LentFile::bypassed() const { return __fpending(file_) != 0 || (ferror_unlocked(file_) != 0 && !had_error_); }

void LentFile::give_back(int descriptor, shm::Bytes unwritten) {
    if (descriptor_ < 0) {
        // `exit` flushes in the order of the list, which must be that of the opens that stood.
        remove_from_open_files(file_);
        add_to_open_files(file_);
    }
    TIDEMARK_REAL(flockfile)(file_);
    if (descriptor_ < 0) {
        descriptor_ = descriptor;
        fcntl(descriptor_, F_SETFD, 0);
        if ((fcntl(descriptor_, F_GETFL) & O_APPEND) != 0) file_->_flags |= appending_flag;
    }
    unmark_lent();
    file_->_offset = -1;  // unknown: the daemon has moved it
    // In two steps, because a write that fills a fresh buffer at once would bypass it.
    const auto first = unwritten.first(std::min<std::size_t>(unwritten.size(), 1));
    for (const shm::Bytes part : {first, unwritten.subspan(first.size())}) {
        if (!part.empty()) TIDEMARK_REAL(fwrite)(part.data(), 1, part.size(), file_);
    }
    TIDEMARK_REAL(funlockfile)(file_);
    *this = {};
}

void LentFile::close() {
    unmark_lent();
    TIDEMARK_REAL(fclose)(file_);
    *this = {};
}

}  // namespace tidemark::stubs
