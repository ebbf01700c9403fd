// What a file of assembly defines, and whether all of its code can be seen.
#pragma once

#include <map>
#include <set>
#include <span>
#include <string>

#include "plugin/assembly/statement.h"

namespace tidemark::assembly {

class Outline {
public:
    explicit Outline(std::span<const Statement> statements);

    // Whether a compiler wrote it, with no instruction hidden in a macro or in data.
    bool is_understood() const { return by_compiler_ && !hides_code_; }
    bool is_function(std::string_view symbol) const { return functions_.contains(symbol); }
    // `main` is no handler, and the compiler's thunks for indirect branches leave by a `ret`.
    bool is_instrumented(std::string_view symbol) const;
    // The linker may choose another file's copy.
    bool is_weak(std::string_view symbol) const { return weak_.contains(symbol); }
    bool uses_signgam() const { return uses_signgam_; }
    // The name of a source file, by its number in `.loc`.
    std::string_view file(std::string_view number) const;
    // The assembly of the contract::Table that names its writable variables.
    std::string table() const;

private:
    struct Section {
        bool has_code = false;
        bool is_writable = false;
        bool in_group = false;
    };

    void read_directive(const Statement& directive);
    bool change_section(std::string_view directive, const std::vector<std::string_view>& operands);
    void read_label(std::string_view label);

    std::map<std::string_view, Section> sections_{{".text", {true}}, {".data", {false, true}}, {".bss", {false, true}}};
    Section section_{true};
    Section previous_;
    std::vector<Section> pushed_;
    std::set<std::string_view> functions_;
    std::set<std::string_view> objects_;
    std::set<std::string_view> weak_;
    std::vector<std::string_view> variables_;
    std::map<std::string_view, std::string_view> sizes_;
    std::map<std::string_view, std::string_view> files_;
    bool by_compiler_ = false;
    bool hides_code_ = false;
    bool uses_signgam_ = false;
};

// The padding of a call for a thread-local variable, which the linker must find in one piece.
bool is_padding_prefix(const Statement& statement);

}  // namespace tidemark::assembly
