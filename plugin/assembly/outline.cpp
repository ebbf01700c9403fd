#include "plugin/assembly/outline.h"

#include <utility>

#include "common/demangle.h"
#include "plugin/assembly/checks.h"
#include "plugin/known_call.h"
#include "plugin/notes.h"

namespace tidemark::assembly {
namespace {

using Kind = Statement::Kind;
using plugin::matches;

bool adds_no_code(std::string_view directive) {
    static const std::set<std::string_view> known = {
        ".addrsig", ".addrsig_sym", ".align",    ".balign", ".comm",  ".file",    ".globl",
        ".hidden",  ".ident",       ".internal", ".loc",    ".local", ".p2align", ".protected",
        ".set",     ".size",        ".symver",   ".type",   ".weak",  ".weakref", ".loc_mark_labels",
        ".reloc",   ".att_syntax"};
    return directive.starts_with(".cfi_") || known.contains(directive);
}

// Without what tells a function's static variable from its namesakes.
std::string variable_name(std::string_view symbol) {
    std::string name = demangled(std::string(symbol));
    if (const std::size_t dot = name.rfind('.'); dot != std::string::npos && matches("+([0-9])", name.substr(dot + 1)))
        name.resize(dot);
    name = name.substr(name.find_last_of(":.", name.find("[abi:")) + 1);
    return name.substr(0, name.find('['));
}

}  // namespace

bool is_padding_prefix(const Statement& statement) {
    return (statement.name == ".value" && statement.rest == "0x6666") ||
           (statement.name == ".byte" && statement.rest == "0x66");
}

Outline::Outline(std::span<const Statement> statements) {
    bool is_inline = false;
    for (const Statement& statement : statements) {
        is_inline = statement.kind == Kind::inline_begin || (is_inline && statement.kind != Kind::inline_end);
        if (is_inline) continue;
        hides_code_ |= statement.kind == Kind::several;
        if (statement.kind == Kind::label) read_label(statement.name);
        if (statement.kind == Kind::directive) read_directive(statement);
        if (statement.kind == Kind::instruction) uses_signgam_ |= statement.rest.find("signgam") != std::string::npos;
    }
}

void Outline::read_label(std::string_view label) {
    // The linker may drop a group of sections, and then nothing outside it may name its local symbols.
    const bool can_be_named = !section_.in_group || weak_.contains(label);
    if (section_.is_writable && can_be_named && objects_.contains(label)) variables_.push_back(label);
}

void Outline::read_directive(const Statement& directive) {
    const std::string_view name = directive.name;
    const bool is_assignment = directive.rest.starts_with('=');
    if (name == ".loc" || name.starts_with(".cfi_") || is_assignment) return;
    const std::vector<std::string_view> operands = directive.operands();
    if (change_section(name, operands)) return;
    hides_code_ |= section_.has_code ? !adds_no_code(name) && !is_padding_prefix(directive)
                                     : name == ".macro" || name == ".include" || name == ".intel_syntax";
    if (operands.empty()) return;
    const std::string_view first = operands.front();
    if (name == ".ident") by_compiler_ |= matches("*@(GCC|clang)*", first);
    if (name == ".weak") weak_.insert(first);
    if (name == ".type") (operands.back() == "@function" ? functions_ : objects_).insert(first);
    if (operands.size() > 1 && (name == ".size" || name == ".comm")) sizes_[first] = operands[1];
    if (name == ".comm") variables_.push_back(first);
    if (name == ".file" && !first.starts_with('"')) {
        const std::string_view path = first.substr(0, first.rfind('"'));
        files_[first.substr(0, first.find_first_of(" \t"))] = path.substr(path.find_last_of("\"/") + 1);
    }
}

bool Outline::change_section(std::string_view directive, const std::vector<std::string_view>& operands) {
    if (directive == ".previous") return std::swap(section_, previous_), true;
    if (directive == ".popsection" && !pushed_.empty()) return section_ = pushed_.back(), pushed_.pop_back(), true;
    if (directive == ".pushsection") pushed_.push_back(section_);
    const bool is_named = (directive == ".section" || directive == ".pushsection") && !operands.empty();
    if (!is_named && directive != ".text" && directive != ".data" && directive != ".bss") return false;

    const std::string_view name = is_named ? operands.front() : directive;
    Section& section = sections_.try_emplace(name, Section{name.starts_with(".text")}).first->second;
    if (operands.size() > 1) {
        const auto has = [&](char flag) { return operands[1].find(flag) != std::string_view::npos; };
        section = {has('x'), has('w') && !has('T') && !name.starts_with(".data.rel.ro"), has('G')};
    }
    previous_ = std::exchange(section_, section);
    return true;
}

bool Outline::is_instrumented(std::string_view symbol) const {
    return is_function(symbol) && symbol != "main" && !symbol.starts_with("main.") &&
           !symbol.starts_with("__x86_indirect_") && !symbol.starts_with("__llvm_retpoline");
}

std::string_view Outline::file(std::string_view number) const {
    const auto found = files_.find(number);
    return found == files_.end() ? "" : found->second;
}

std::string Outline::table() const {
    std::string entries;
    std::string names;
    std::size_t count = 0;
    for (const std::string_view variable : variables_) {
        const auto size = sizes_.find(variable);
        if (size == sizes_.end() || variable.starts_with(".L")) continue;
        const std::string label = ".Ltidemark_name" + std::to_string(count++);
        entries.append("\t.dc.a ").append(variable).append(", ").append(size->second).append(", " + label + '\n');
        names += label + ":\n" + string_directive(variable_name(variable));
    }
    return contract::table_opening() + "\t.dc.a " + std::to_string(count) + ", 0\n" + entries + names +
           "\t.popsection\n";
}

}  // namespace tidemark::assembly
