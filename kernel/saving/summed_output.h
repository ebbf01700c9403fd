// Writes a file of a save, which ends in its checksum. It never allocates, which would change the memory that it saves.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>

#include "common/checksum.h"
#include "common/signals_blocked.h"
#include "kernel/base/address.h"

namespace tidemark::kernel {

// It sums a copy, because the stack changes while it is read. Its functions throw std::system_error.
class SummedOutput {
public:
    // A shared mapping never becomes one with its neighbours.
    explicit SummedOutput(const Descriptor& file)
        : file_(file.get()),
          block_(mmap(nullptr, checksum_block, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0)) {
        if (block_ == MAP_FAILED) throw_errno("cannot get memory");
    }
    ~SummedOutput() { munmap(block_, checksum_block); }
    SummedOutput(const SummedOutput&) = delete;
    SummedOutput& operator=(const SummedOutput&) = delete;

    Address buffer() const { return address_of(block_); }
    template <class Record>
    void put(const Record& record) {
        put_bytes(Extent::of(&record, sizeof record));
    }
    void put_bytes(Extent bytes) {
        while (!bytes.empty()) {
            const std::size_t size = std::min(bytes.size(), checksum_block - used_);
            std::memcpy(bytes_at(buffer() + used_), bytes_at(bytes.begin), size);
            bytes.begin += size;
            if ((used_ += size) == checksum_block) flush();
        }
    }
    // The file then has all that was put. More may follow.
    void write_ahead() const { write_at(written_, {bytes_at(buffer()), used_}); }
    // Returns the checksum.
    std::uint64_t finish() {
        if (used_ != 0) flush();
        write_at(written_, std::as_bytes(std::span(&sum_, 1)));
        return sum_;
    }

private:
    // The disk works while the next blocks are copied.
    void flush() {
        constexpr off_t batch = off_t{8} << 20;
        const std::span bytes(bytes_at(buffer()), std::exchange(used_, 0));
        sum_ = checksum(bytes, sum_);
        write_at(written_, bytes);
        written_ += static_cast<off_t>(bytes.size());
        if (written_ % batch == 0) sync_file_range(file_, written_ - batch, batch, SYNC_FILE_RANGE_WRITE);
    }
    void write_at(off_t offset, std::span<const std::byte> bytes) const {
        while (!bytes.empty()) {
            const ssize_t size = pwrite(file_, bytes.data(), bytes.size(), offset);
            if (size < 0) throw_errno("cannot write");
            bytes = bytes.subspan(static_cast<std::size_t>(size));
            offset += size;
        }
    }

    int file_;
    void* block_;
    std::size_t used_ = 0;
    off_t written_ = 0;
    std::uint64_t sum_ = 0;
};

// While it lives, a write past `ulimit -f` only fails.
class SizeSignalDiscarded {
public:
    SizeSignalDiscarded() = default;
    ~SizeSignalDiscarded() {
        sigset_t signals{};
        sigaddset(&signals, SIGXFSZ);
        const timespec at_once{};
        sigtimedwait(&signals, nullptr, &at_once);
    }
    SizeSignalDiscarded(const SizeSignalDiscarded&) = delete;
    SizeSignalDiscarded& operator=(const SizeSignalDiscarded&) = delete;

private:
    SignalsBlocked blocked_;
};

}  // namespace tidemark::kernel
