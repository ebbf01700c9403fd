#include "outputd/link/keys.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <zmq.h>

#include <algorithm>
#include <charconv>
#include <span>

#include "common/random_bytes.h"
#include "outputd/link/files.h"

namespace tidemark::link {
namespace {

namespace fs = std::filesystem;

// Hexadecimal, unlike ZeroMQ's Z85, survives a shell, a spreadsheet and a change of case. The label keeps a secret
// key from being taken for a public one.
constexpr std::string_view secret_label = "tidemark-secret-1:";
constexpr std::string_view public_label = "tidemark-public-1:";
constexpr std::size_t max_file_size = std::size_t{16} << 20;

// Keys are ASCII, so dropping the zero bytes and the marks of UTF-16 and UTF-32 decodes all that matters.
std::string plain_text(const fs::path& path) {
    const Descriptor file = open_or_throw(path, O_RDONLY);
    std::string text;
    std::array<unsigned char, 4096> block{};
    for (std::size_t total = 0; total <= max_file_size;) {
        const ssize_t count = read(file.get(), block.data(), block.size());
        if (count < 0) throw_errno("cannot read " + path.string());
        if (count == 0) return text;
        total += static_cast<std::size_t>(count);
        for (const unsigned char c : std::span(block).first(static_cast<std::size_t>(count))) {
            if (c == '\n' && text.ends_with('\r')) text.pop_back();
            if (c != 0 && c < 0x80) text += static_cast<char>(std::tolower(c));
        }
    }
    throw std::invalid_argument(path.string() + " is too large for a file of keys (the limit is 16 MiB)");
}

Key parse_key(std::string_view text, const std::string& where) {
    Key key;
    const std::size_t digits = std::min(text.find_first_not_of("0123456789abcdef"), text.size());
    if (digits != 2 * key.size()) {
        throw std::invalid_argument(fmt::format("{}: a key has 64 hexadecimal digits, not {}", where, digits));
    }
    for (std::size_t i = 0; i < key.size(); ++i) std::from_chars(&text[2 * i], &text[2 * i] + 2, key[i], 16);
    return key;
}

// A line may hold other words, such as whose key it is.
std::set<Key> read_keys(const fs::path& path, std::string_view label) {
    const bool secret = label == secret_label;
    const std::string text = plain_text(path);
    std::set<Key> keys;
    for (std::size_t begin = 0, number = 1; begin < text.size(); ++number) {
        const std::size_t end = std::min(text.find_first_of("\r\n", begin), text.size());
        std::string_view line = std::string_view(text).substr(begin, end - begin);
        begin = end + 1;
        line = line.substr(0, line.find('#'));
        if (line.find_first_not_of(" \t\f\x1a,;\"'") == std::string_view::npos) continue;
        const std::string where = fmt::format("{}, line {}", path.string(), number);
        if (line.find(secret ? public_label : secret_label) != std::string_view::npos) {
            throw std::invalid_argument(where + (secret ? ": this is a public key; name the .key file"
                                                        : ": this is a secret key; use the .pub file"));
        }
        if (line.find(label) == std::string_view::npos) {
            throw std::invalid_argument(fmt::format("{}: no key here (a key begins with {} and a comment with #)",  //
                                                    where, label));
        }
        for (std::size_t at = 0; (at = line.find(label)) != std::string_view::npos;) {
            line.remove_prefix(at + label.size());
            keys.insert(parse_key(line, where));
        }
    }
    return keys;
}

Key read_one_key(const fs::path& path, std::string_view label) {
    const std::set<Key> keys = read_keys(path, label);
    if (keys.size() == 1) return *keys.begin();
    throw std::invalid_argument(fmt::format("{} must hold one key, not {}", path.string(), keys.size()));
}

void write_key(const fs::path& path, mode_t mode, std::string_view label, const Key& key) {
    const Descriptor file = open_or_throw(path, O_WRONLY | O_CREAT | O_EXCL, mode);
    write_at(file, 0, fmt::format("{}{:02x} # {}\n", label, fmt::join(key, ""), path.stem().string()), path);
    sync(file, path);
}

}  // namespace

Key new_secret_key() { return random_bytes<Key>(); }

Key public_key_of(const Key& secret) {
    std::array<char, 41> secret_text{};
    std::array<char, 41> public_text{};
    zmq_z85_encode(secret_text.data(), secret.data(), secret.size());
    if (zmq_curve_public(public_text.data(), secret_text.data()) != 0) throw_errno("ZeroMQ cannot make a CURVE key");
    Key key;
    zmq_z85_decode(key.data(), public_text.data());
    return key;
}

void write_key_files(const std::string& stem) {
    if (stem.empty() || stem.ends_with('/') || stem.find_first_of("\r\n") != std::string::npos) {
        throw std::invalid_argument("'" + stem + "' cannot name a key");
    }
    for (const std::string& path : {stem + ".key", stem + ".pub"}) {
        if (fs::exists(fs::symlink_status(path))) throw std::invalid_argument(path + " exists, and is not replaced");
    }
    const Key secret = new_secret_key();
    write_key(stem + ".key", 0600, secret_label, secret);
    write_key(stem + ".pub", 0644, public_label, public_key_of(secret));
}

Key read_secret_key(const fs::path& file) { return read_one_key(file, secret_label); }

std::set<Key> read_public_keys(const fs::path& file) { return read_keys(file, public_label); }

std::optional<ClientKeys> read_client_keys(const std::string& key_file, const std::string& collector_key_file) {
    if (key_file.empty() && collector_key_file.empty()) return std::nullopt;
    if (key_file.empty() || collector_key_file.empty()) {
        throw std::invalid_argument(
            "a client needs both its own secret key (TIDEMARK_KEY) and the collector's public key "
            "(TIDEMARK_COLLECTOR_KEY)");
    }
    return ClientKeys{read_secret_key(key_file), read_one_key(collector_key_file, public_label)};
}

}  // namespace tidemark::link
