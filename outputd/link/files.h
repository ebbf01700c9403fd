// File operations that either do all that was asked or throw a std::system_error that names the file.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "common/open_or_throw.h"

namespace tidemark::link {

void write_at(const Descriptor& file, std::uint64_t offset, std::string_view bytes, const std::filesystem::path& path);
// Fewer bytes only at the end of the file.
std::string read_at(const Descriptor& file, std::uint64_t offset, std::size_t size, const std::filesystem::path& path);
void sync(const Descriptor& file, const std::filesystem::path& path);
// For a folder, this makes the names in it durable.
void sync(const std::filesystem::path& path);
// Locks a folder until the descriptor is closed. There is none if another process holds the lock.
Descriptor try_lock(const std::filesystem::path& folder);

}  // namespace tidemark::link
