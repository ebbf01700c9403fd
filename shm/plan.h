// The description of a run that a kernel sends its daemon, and that kernel 0 sends the other kernels.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tidemark::shm {

inline constexpr unsigned max_kernels = 1U << 16;

// The part of a saved run that has this daemon, if the run is forwarded.
struct Stretch {
    std::uint64_t id = 0;     // the nanoseconds since 1970 at its start, and above `after`; 0 if the run is not saved
    std::uint64_t after = 0;  // the stretch at whose end it begins, or 0
    std::string token{};      // the run's
    std::string directory{};  // from which the collector's files are named
    bool is_first = false;    // of its process, so that a refusal may end the run

    friend bool operator==(const Stretch&, const Stretch&) = default;
};

// The same in every kernel of a run.
struct Plan {
    std::string run;  // may be empty if the kernels come by invitation and nothing is forwarded
    unsigned count = 1;
    std::string forward{};  // the collector's endpoint, or empty
    bool tee = false;
    Stretch stretch{};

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

// A name for a run that has none: that of the program, the time and the process id.
std::string name_after(pid_t process);

// Reads a variable that is a switch. Throws if it is neither on nor off.
bool is_on(const char* name, bool usual);

}  // namespace tidemark::shm
