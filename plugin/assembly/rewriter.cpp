#include "plugin/assembly/rewriter.h"

#include <utility>

#include "common/demangle.h"
#include "plugin/assembly/checks.h"
#include "plugin/assembly/outline.h"
#include "plugin/known_calls.h"
#include "plugin/mnemonics.h"
#include "plugin/node_functions.h"
#include "plugin/notes.h"

namespace tidemark::assembly {
namespace {

using contract::Setting;
using contract::Site;
using contract::Source;
using plugin::KnownCall;
using plugin::matches;
using Kind = Statement::Kind;

// Empty if the branch goes through a pointer.
std::string_view target_of(const Statement& branch) {
    const std::string_view operand = branch.rest;
    if (!operand.starts_with('*')) return operand.substr(0, operand.find('@'));
    return matches("*@GOTPCREL*", operand) ? operand.substr(1, operand.find('@') - 1) : "";
}

Source source_of(std::string_view mnemonic) {
    if (!mnemonic.starts_with("rd")) return Source::none;
    return matches(plugin::reads_clock, mnemonic)     ? Source::clock
           : matches(plugin::reads_entropy, mnemonic) ? Source::entropy
                                                      : Source::none;
}

class Rewriter {
public:
    explicit Rewriter(const Outline& outline) : outline_(outline) {}

    std::string rewrite(std::span<const Statement> statements) {
        for (auto next = statements.begin(); next != statements.end();) {
            if (next->kind != Kind::inline_begin) {
                add(*next++);
                continue;
            }
            const auto end = std::ranges::find(next, statements.end(), Kind::inline_end, &Statement::kind);
            add_inline({std::exchange(next, end), end});
        }
        out_ += prefixes_ + checks_.descriptions() + outline_.table();
        for (const Setting setting : settings_) out_ += contract::setting_note(setting, "");
        return std::move(out_);
    }

private:
    void copy(std::string_view line) { out_.append(std::exchange(prefixes_, {})).append(line) += '\n'; }

    void add(const Statement& statement) {
        if (statement.kind == Kind::prefix || is_padding_prefix(statement)) {
            prefixes_.append(statement.line) += '\n';
            prefix_repeats_ = statement.repeats;
        } else if (statement.kind == Kind::instruction) {
            Statement instruction = statement;
            instruction.repeats |= std::exchange(prefix_repeats_, false);
            add_instruction(instruction);
        } else if (statement.kind == Kind::label && outline_.is_function(statement.name)) {
            copy(statement.line);
            begin_function(statement.name);
        } else if (statement.name == ".section" && statement.rest.ends_with("@llvm_linker_options")) {
            copy("\t.section .linker-options,\"e\",@progbits");  // The system's assembler does not know that type.
        } else {
            if (statement.kind == Kind::directive) read_directive(statement);
            copy(statement.line);
        }
    }

    void begin_function(std::string_view name) {
        function_ = name;
        location_ = {};
        is_checked_ = outline_.is_instrumented(name);
        if (!is_checked_) return;
        out_ += (beginnings_[name] = new_label()) + ":\n";
    }

    void end_function(std::string_view name) {
        function_ = {};
        is_checked_ = has_frame_pointer_ = false;
        const auto begin = beginnings_.extract(name);
        if (begin.empty()) return;
        const std::string end = new_label();
        const std::string content = "\t.long " + begin.mapped() + " - ., " + end + " - " + begin.mapped() + '\n';
        out_ +=
            end + ":\n" + contract::note(contract::function_note_type, sizeof(contract::FunctionNote), content, true);
    }

    void read_directive(const Statement& directive) {
        if (directive.name == ".loc") location_ = directive.rest;
        if (directive.name == ".cfi_startproc") has_frame_pointer_ = false;
        if (directive.name == ".cfi_def_cfa_register")
            has_frame_pointer_ |= directive.rest == "6" || directive.rest == "%rbp";
        if (directive.name == ".size" && !directive.rest.empty()) {
            if (const std::string_view name = directive.operands().front(); outline_.is_function(name))
                end_function(name);
        }
    }

    std::string new_label() { return ".Ltidemark" + std::to_string(labels_++); }

    // Debug information gives the line.
    std::string here(const std::string& what) const {
        const std::size_t gap = location_.find_first_of(" \t");
        const std::string_view file = outline_.file(location_.substr(0, gap));
        if (file.empty()) return what + " in " + source_name(std::string(function_));
        const std::string_view line = location_.substr(gap + 1);
        return what + " at " + std::string(file) + ':' + std::string(line.substr(0, line.find_first_of(" \t")));
    }

    void note_settings(std::string_view mnemonic) {
        const bool may_matter = mnemonic.starts_with('f') || mnemonic.ends_with("csr");
        if (may_matter && matches(plugin::uses_environment, mnemonic))
            settings_.insert(Setting::uses_floating_point_environment);
        if (mnemonic == "syscall") settings_.insert(Setting::may_bypass_stdout);
    }

    void add_inline(std::span<const Statement> statements) {
        Checks::Site site{.kind = Site::harmless_instruction, .place = here("inline assembly")};
        for (const Statement& statement : statements) {
            for (const std::string_view mnemonic : mnemonics_in(statement.line)) {
                note_settings(mnemonic);
                if (site.source == Source::none) site.source = source_of(mnemonic);
                if (!matches(plugin::harmless, mnemonic) && source_of(mnemonic) != Source::clock && mnemonic != ".loc")
                    site.kind = Site::foreign_instruction;
            }
        }
        const bool is_foreign = is_checked_ && site.kind == Site::foreign_instruction;
        if (is_foreign || (is_checked_ && site.source != Source::none)) out_ += checks_.before(site);
        for (const Statement& statement : statements) copy(statement.line);
        if (is_foreign) out_ += Checks::after_call();
    }

    void add_instruction(const Statement& instruction) {
        note_settings(instruction.name);
        if (is_branch(instruction)) return add_branch(instruction);
        const bool foreign = is_checked_ && is_foreign(instruction);
        if (const Source source = source_of(instruction.name); foreign || (is_checked_ && source != Source::none)) {
            out_ += checks_.before({.kind = foreign ? Site::foreign_instruction : Site::harmless_instruction,
                                    .source = source,
                                    .place = here("the instruction " + std::string(instruction.name))});
        }
        if (!foreign) check_operands(instruction);
        copy(instruction.line);
        if (foreign) out_ += Checks::after_call();
    }

    void check_operands(const Statement& instruction) {
        if (!is_checked_) return;
        // Tidemark's own differ between threads on purpose, and std::call_once's hold nothing afterwards.
        const std::string variable(thread_local_in(instruction));
        if (!variable.empty() && !matches("@(tidemark_*|_ZSt+([0-9])__once_call*)", variable))
            out_ += checks_.before({.kind = Site::thread_local_use, .place = source_name(variable)});
        for (const Access& access : accesses_of(instruction, has_frame_pointer_)) out_ += Checks::before(access);
    }

    const KnownCall* known_call(std::string_view symbol) {
        const auto [entry, is_new] = known_.try_emplace(std::string(symbol));
        if (!is_new) return entry->second;
        const KnownCall* known = outline_.is_function(symbol) ? nullptr : plugin::find_known_call(symbol);
        if (known != nullptr && known->uses_floating_point_environment)
            settings_.insert(Setting::uses_floating_point_environment);
        if (known != nullptr && known->jumps) settings_.insert(Setting::jumps);
        if (matches("@(syscall|write?(v)|?(v)dprintf|vfork|exec[lv]?([ep]|pe))", plugin::plain_name(symbol)))
            settings_.insert(Setting::may_bypass_stdout);
        return entry->second = known;
    }

    void add_branch(const Statement& branch) {
        const std::string_view symbol = target_of(branch);
        const bool is_call = branch.name.starts_with("call");
        const bool is_local =
            matches("@(.L*|+([0-9])[fb]|__tls_get_addr)", symbol) || matches("*@@(TLSCALL|tlscall)*", branch.rest);
        if (!is_local && !symbol.empty()) known_call(symbol);
        if (is_local || !is_checked_) return copy(branch.line);
        if (is_call || branch.name.starts_with("jmp")) return add_transfer(branch, symbol, is_call);
        // The check must not be made unless the branch is taken.
        const std::string taken = new_label();
        const std::string onward = new_label();
        const std::string jump = "\tjmp " + std::string(branch.rest);
        out_ += '\t' + std::string(branch.name) + ' ' + taken + "\n\tjmp " + onward + '\n' + taken + ":\n";
        add_transfer(parse(jump).front(), symbol, false);
        out_ += onward + ":\n";
    }

    void add_transfer(const Statement& branch, std::string_view symbol, bool is_call) {
        const auto* own = std::ranges::find_if(
            plugin::node_functions, [&](const plugin::NodeFunction& one) { return matches(one.replaces, symbol); });
        const auto to = [&](const std::string& other) { return (is_call ? "\tcall " : "\tjmp ") + other + "@PLT"; };
        if (own != plugin::node_functions.end()) return copy(to(std::string("tidemark_shared_") + own->name));
        if (const std::string buffered = plugin::buffered_print_for(symbol); !buffered.empty())
            return add_transfer(parse(to(buffered)).front(), buffered, is_call);
        if (const std::vector<Access> accesses = accesses_of_call(symbol); !accesses.empty()) {
            for (const Access& access : accesses) out_ += Checks::before(access);
            return copy(branch.line);
        }
        check_operands(branch);
        if (!outline_.is_instrumented(symbol) || outline_.is_weak(symbol))
            out_ += checks_.before(site_of(branch, symbol, is_call));
        copy(branch.line);
        if (is_call) out_ += Checks::after_call();
    }

    Checks::Site site_of(const Statement& branch, std::string_view symbol, bool is_call) {
        const Site kind = is_call ? Site::call : Site::jump;
        if (symbol.empty())
            return {kind, Source::none, std::string(branch.rest.substr(1)), {}, here("a call through a pointer")};
        const std::string place = here("a call of " + source_name(std::string(symbol)));
        if (outline_.uses_signgam() && matches("*gamma*", symbol)) return {.kind = kind, .place = place};
        const KnownCall* known = known_call(symbol);
        return {kind, known != nullptr ? known->source : Source::none, std::string(symbol) + "@GOTPCREL(%rip)", symbol,
                place};
    }

    const Outline& outline_;
    std::string out_;
    Checks checks_;
    std::set<Setting> settings_;
    std::map<std::string, const KnownCall*> known_;
    std::map<std::string_view, std::string> beginnings_;  // the labels of functions that have not ended
    std::size_t labels_ = 0;
    std::string prefixes_;  // lines that nothing may part from the next instruction
    bool prefix_repeats_ = false;
    std::string_view function_;
    std::string_view location_;  // the operands of the last `.loc`
    bool is_checked_ = false;
    bool has_frame_pointer_ = false;
};

}  // namespace

std::optional<std::string> instrumented(std::string_view text) {
    const std::vector<Statement> statements = parse(text);
    const Outline outline(statements);
    if (!outline.is_understood()) return std::nullopt;
    return Rewriter(outline).rewrite(statements);
}

}  // namespace tidemark::assembly
