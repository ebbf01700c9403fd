// CURVE keys, and the files that hold them.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <string>

namespace tidemark::link {

using Key = std::array<std::uint8_t, 32>;

Key new_secret_key();
Key public_key_of(const Key& secret);

struct ClientKeys {
    Key secret{};
    Key server{};  // public
};

struct ServerKeys {
    Key secret{};
    std::set<Key> writers, readers;  // public
};

// Writes STEM.key, for its owner only, and STEM.pub. Replaces neither.
void write_key_files(const std::string& stem);

// These throw an error that names the file, the line and the fault.
Key read_secret_key(const std::filesystem::path& file);
std::set<Key> read_public_keys(const std::filesystem::path& file);
// From the client's secret key file and the collector's public one. Empty if neither is named.
std::optional<ClientKeys> read_client_keys(const std::string& key_file, const std::string& collector_key_file);

}  // namespace tidemark::link
