#include "plugin/symbols.h"

#include "plugin/detour.h"
#include "plugin/notes.h"
#include "plugin/places.h"

namespace tidemark::plugin {
namespace {

constexpr std::string_view own_suffix = ".tidemark";

std::set<std::pair<contract::Setting, std::string>> settings;
std::set<std::string, std::less<>> renamed;

tree with_suffix(tree name) { return get_identifier((IDENTIFIER_POINTER(name) + std::string(own_suffix)).c_str()); }

// An explicit instantiation is there for other files, which know it by its usual name.
bool can_rename(const symtab_node* node) {
    return !VAR_P(node->decl) && node->definition && !DECL_EXTERNAL(node->decl) && !node->forced_by_abi &&
           !node->force_output && *IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(node->decl)) == '_';
}

// g++ gives a function an alias if an older ABI mangled it in another way, as it did a constrained template before
// GCC 14. It knows such an alias by DECL_IGNORED_P, and would remove it in the middle of the renaming.
void change_name(tree function, tree name) {
    const bool was_ignored = DECL_IGNORED_P(function);
    DECL_IGNORED_P(function) = 0;
    symtab->change_decl_assembler_name(function, name);
    DECL_IGNORED_P(function) = was_ignored;
    SET_DECL_RTL(function, nullptr);
}

// Another file may count on this one's instance of a template.
void write_usual_names() {
    cgraph_node* node = nullptr;
    FOR_EACH_FUNCTION(node) {
        if (!DECL_ASSEMBLER_NAME_SET_P(node->decl) || !TREE_ASM_WRITTEN(node->decl) || !TREE_PUBLIC(node->decl))
            continue;
        const std::string own = IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(node->decl));
        if (!renamed.contains(own)) continue;
        const std::string usual = own.substr(0, own.size() - own_suffix.size());
        fprintf(asm_out_file, "\t.weak %s\n\t.set %s, %s\n", usual.c_str(), usual.c_str(), own.c_str());
        if (DECL_VISIBILITY(node->decl) == VISIBILITY_HIDDEN) fprintf(asm_out_file, "\t.hidden %s\n", usual.c_str());
    }
}

void put_address(tree declaration) {
    fputs("\t.dc.a ", asm_out_file);
    assemble_name(asm_out_file, IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(declaration)));
    fputc('\n', asm_out_file);
}

// The linker may drop a group of sections, and then nothing outside it may name its local symbols.
bool can_be_named(symtab_node* node) {
    return TREE_ASM_WRITTEN(node->decl) && !DECL_EXTERNAL(node->decl) && node->definition &&
           (TREE_PUBLIC(node->decl) || node->get_comdat_group() == nullptr);
}

// A constant counts too, because it may point to a variable.
bool is_named_global(tree variable) {
    return (may_be_shared(variable) || TREE_READONLY(variable)) && !DECL_THREAD_LOCAL_P(variable) &&
           !DECL_ARTIFICIAL(variable) && tree_fits_uhwi_p(DECL_SIZE_UNIT(variable));
}

std::string text_of(tree identifier) { return identifier != nullptr ? IDENTIFIER_POINTER(identifier) : ""; }

void write_table() {
    std::vector<tree> variables;
    std::vector<tree> functions;
    symtab_node* node = nullptr;
    FOR_EACH_SYMBOL(node) {
        tree symbol = node->decl;
        if (!can_be_named(node)) continue;
        if (!VAR_P(symbol)) {
            if (TREE_PUBLIC(symbol) || node->address_taken) functions.push_back(symbol);
        } else if (!node->alias && is_named_global(symbol)) {
            variables.push_back(symbol);
        }
    }

    FILE* out = asm_out_file;
    fputs(contract::table_note(contract::declarations_note_type).c_str(), out);
    fputs(contract::table_opening().c_str(), out);
    fprintf(out, "\t.dc.a %zu, %zu\n", variables.size(), functions.size());
    for (tree variable : variables) {
        put_address(variable);
        fprintf(out, "\t.dc.a %lu, .Ltidemark_name%u\n", tree_to_uhwi(DECL_SIZE_UNIT(variable)), DECL_UID(variable));
    }
    for (tree function : functions) put_address(function);
    for (tree variable : variables) {
        fprintf(out, ".Ltidemark_name%u:\n", DECL_UID(variable));
        for (const std::string& text : {text_of(DECL_NAME(variable)), place_text(DECL_SOURCE_LOCATION(variable)),
                                        text_of(TYPE_IDENTIFIER(TYPE_MAIN_VARIANT(TREE_TYPE(variable))))})
            fputs(contract::string_directive(text).c_str(), out);
    }
    fputs("\t.popsection\n", out);
}

}  // namespace

void add_setting(contract::Setting setting, std::string_view name) { settings.emplace(setting, name); }

// With -flto, the compiler itself learns which copy the linker has chosen.
void rename_inline_functions() {
    if (in_lto_p || flag_generate_lto != 0) return;
    std::map<tree, std::vector<symtab_node*>> groups;
    symtab_node* node = nullptr;
    FOR_EACH_SYMBOL(node) {
        if (node->get_comdat_group() != nullptr) groups[node->get_comdat_group()].push_back(node);
    }
    for (const auto& [group, members] : groups) {
        if (!std::all_of(members.begin(), members.end(), can_rename)) continue;
        for (symtab_node* member : members) {
            tree name = with_suffix(DECL_ASSEMBLER_NAME(member->decl));
            change_name(member->decl, name);
            member->set_comdat_group(with_suffix(group));
            renamed.emplace(IDENTIFIER_POINTER(name));
        }
    }
}

void write_notes() {
    if (asm_out_file == nullptr) return;
    write_table();
    write_usual_names();
    for (const auto& [setting, name] : settings) fputs(contract::setting_note(setting, name).c_str(), asm_out_file);
}

}  // namespace tidemark::plugin
