// The settings that the model's build has left in ELF notes, such as its stateless libraries.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace tidemark::kernel {

class Declarations {
public:
    // From the notes of the loaded program.
    Declarations();

    bool uses_floating_point_environment() const { return uses_floating_point_environment_; }
    bool may_bypass_stdout() const { return may_bypass_stdout_; }
    bool jumps() const { return jumps_; }
    bool is_stateless_library(std::string_view path) const;
    bool is_stateless_function(const char* symbol) const;
    bool has_stateless_functions() const { return !functions_.empty(); }
    // Those that are declared stateless, but are no shared library of this program.
    std::vector<std::string> missing_libraries() const;

private:
    std::vector<std::string> libraries_;
    std::vector<std::string> functions_;  // patterns
    bool uses_floating_point_environment_ = false;
    bool may_bypass_stdout_ = false;
    bool jumps_ = false;
};

}  // namespace tidemark::kernel
