// The tables of options that a ROSS model gives to tw_opt_add.
#pragma once

#include <tidemark/ross/ross.h>

#include <string>
#include <string_view>
#include <vector>

namespace tidemark::ross {

class Options {
public:
    // Of two with one name, the first counts.
    void add(const tw_optdef* table);

    // These give null if there is none.
    const tw_optdef* named(std::string_view name) const;
    const tw_optdef* starting_with(std::string_view start) const;

    // Throws kernel::UsageError.
    static void set(const tw_optdef& option, const std::string& text);

    void print_help() const;
    // `value` is null for a switch.
    static void print_help_line(std::string name, const char* value, const char* help);

private:
    std::vector<const tw_optdef*> rows_;  // with the titles of groups
};

}  // namespace tidemark::ross
