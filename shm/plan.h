// The description of a run that a kernel sends its daemon, and that kernel 0 sends the other kernels.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tidemark::shm {

inline constexpr unsigned max_kernels = 1U << 16;

// The same in every kernel of a run.
struct Plan {
    std::string run;  // may be empty if the kernels come by invitation and nothing is forwarded
    unsigned count = 1;
    std::string forward{};  // the collector's endpoint, or empty
    bool tee = false;

    friend bool operator==(const Plan&, const Plan&) = default;
};

// How an invited kernel finds the root daemon, that of kernel 0. All is empty in a kernel that was not invited.
struct Directions {
    std::string token{};       // made for this run
    std::string node{};        // the root daemon's
    std::string rendezvous{};  // where the root daemon listens on its own node
    std::string link{};        // its endpoints and the keys, if other nodes may join; only daemons read this
};

struct Invitation {
    Plan plan;
    Directions directions{};

    // One word of printable text.
    std::string encode() const;
    // Throws std::invalid_argument if the text is no invitation of this version.
    static Invitation decode(std::string_view text);
};

struct Introduction {
    Invitation invitation;
    unsigned index = 0;
    // Files must come out as if the kernel had written them.
    unsigned umask = 0;
    std::uint64_t file_size_limit = 0;

    std::string encode() const;
    static Introduction decode(std::string_view text);
};

// Texts, each ended by a zero byte.
std::string join_fields(const std::vector<std::string>& fields);
std::vector<std::string> split_fields(std::string_view text);

std::string to_hex(std::string_view bytes);
std::string from_hex(std::string_view text);

// Text that nobody can guess.
std::string make_token();

// Reads a variable that is a switch. Throws if it is neither on nor off.
bool is_on(const char* name, bool usual);

}  // namespace tidemark::shm
