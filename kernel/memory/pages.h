// Zeroed memory straight from the system.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

namespace tidemark::kernel {

inline constexpr std::size_t huge_page = std::size_t{2} << 20;

// The first touch of a small page costs as much as a hundred events, so all but small mappings ask for huge pages.
class Pages {
public:
    // Throws std::bad_alloc.
    explicit Pages(std::size_t size);
    Pages(Pages&& other) noexcept : bytes_(std::exchange(other.bytes_, nullptr)), size_(other.size_) {}
    Pages(const Pages&) = delete;
    Pages& operator=(const Pages&) = delete;
    Pages& operator=(Pages&&) = delete;
    ~Pages();

    std::byte* data() const { return bytes_; }
    std::size_t size() const { return size_; }

private:
    std::byte* bytes_ = nullptr;
    std::size_t size_;
};

// Returns the whole pages between two addresses to the system. They read as zeros from then on.
void drop_pages_within(std::byte* begin, const std::byte* end);

bool is_mapped(const std::byte* address);
// Whether all the whole pages among these bytes are in memory.
bool is_resident(std::span<std::byte> bytes);

// Where this process's addresses end, as a power of two: 2^47 on x86-64, and from 2^39 on aarch64.
std::uintptr_t address_space();

// Addresses that last as long as the process. Strict overcommit and `ulimit -d` count only those that are committed.
// `size` is a multiple of a huge page, and so is the address. Throws std::bad_alloc, also if `at` is taken.
std::byte* reserve_addresses(std::size_t size, std::byte* at = nullptr);
// Makes reserved pages usable, if the system allows it. It keeps errno, and the contents of those that already were.
bool commit_pages(std::byte* begin, std::size_t size);

// Maps a stack that, like a process's first, is committed only as far as it has grown. Throws std::bad_alloc.
void map_growing_stack(std::byte* begin, std::byte* end);

// Maps zeroed memory for as long as the process lasts. Throws std::bad_alloc, also if the addresses are taken.
void map_fixed(std::byte* begin, std::byte* end);

}  // namespace tidemark::kernel
