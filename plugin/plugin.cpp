// A GCC plugin that makes a model's accesses to shared memory known to the kernel. docs/globals.md tells what for.
#include "plugin/detour.h"
#include "plugin/instrument.h"

// clang-format off
#include <plugin-version.h>
// clang-format on

[[gnu::visibility("default")]] int plugin_is_GPL_compatible;

namespace tidemark::plugin {
namespace {

// Before the optimiser finds other uses for what they load. Those through pointers are mostly to an LP's own state, and
// are left for it to work on.
void instrument_named_updates(function* body) {
    std::vector<Update> updates;
    for (gimple* statement : statements_of(body)) {
        const std::optional<Update> update = update_ending_in(statement);
        if (update && VAR_P(get_base_address(gimple_assign_lhs(update->store)))) updates.push_back(*update);
    }
    for (const Update& update : updates) instrument(update, true);
}

void instrument_all(function* body) {
    static std::set<unsigned> finished;
    if (!finished.insert(DECL_UID(body->decl)).second) return;
    for (gimple* statement : statements_of(body)) {  // so that no test of a group comes in the middle of one
        if (const std::optional<Update> update = update_ending_in(statement)) gather(*update);
    }
    std::set<gimple*> done = make_fast_copy(body);
    const std::vector<gimple*> statements = statements_of(body);
    std::vector<Update> updates;
    for (gimple* statement : statements) {
        const std::optional<Update> update = done.contains(statement) ? std::nullopt : update_ending_in(statement);
        if (!update) continue;
        updates.push_back(*update);
        done.insert({update->chain.front(), update->store});
    }
    for (const Update& update : updates) instrument(update, false);
    for (gimple* statement : statements) {
        if (done.contains(statement)) continue;
        if (auto* assignment = dyn_cast<gassign*>(statement)) instrument(assignment);
        if (auto* call = dyn_cast<gcall*>(statement)) instrument(call);
        if (auto* assembly = dyn_cast<gasm*>(statement)) instrument(assembly);
    }
}

class Pass final : public gimple_opt_pass {
public:
    using Work = void (*)(function*);

    Pass(const char* its_name, Work work)
        : gimple_opt_pass({GIMPLE_PASS, its_name, OPTGROUP_NONE, TV_NONE, PROP_cfg, 0, 0, 0, 0}, g), work_(work) {}

    opt_pass* clone() override { return new Pass(name, work_); }
    // No handler runs inside `main` itself.
    bool gate(function* body) override {
        tree called = DECL_NAME(body->decl);
        return called == nullptr || !MAIN_NAME_P(called) || !DECL_FILE_SCOPE_P(body->decl);
    }
    unsigned execute(function* body) override {
        const int blocks = n_basic_blocks_for_fn(body);
        free_dominance_info(CDI_DOMINATORS);
        free_dominance_info(CDI_POST_DOMINATORS);
        work_(body);
        if (n_basic_blocks_for_fn(body) == blocks) return 0;
        if (current_loops != nullptr) loops_state_set(LOOPS_NEED_FIXUP);
        mark_virtual_operands_for_renaming(body);
        return TODO_update_ssa | TODO_cleanup_cfg | TODO_rebuild_cgraph_edges;
    }

private:
    Work work_;
};

void add_pass(const char* plugin, Pass* pass, const char* before, int instance) {
    register_pass_info place{pass, before, instance, PASS_POS_INSERT_BEFORE};
    register_callback(plugin, PLUGIN_PASS_MANAGER_SETUP, nullptr, &place);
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

bool is_named_global(tree variable) {
    return may_be_shared(variable) && !DECL_THREAD_LOCAL_P(variable) && !DECL_ARTIFICIAL(variable) &&
           tree_fits_uhwi_p(DECL_SIZE_UNIT(variable));
}

// Writes the note and the contract::Table of this file.
void write_table(void* /*event*/, void* /*closure*/) {
    if (asm_out_file == nullptr) return;
    std::vector<tree> variables;
    std::vector<tree> functions;
    symtab_node* node = nullptr;
    FOR_EACH_SYMBOL(node) {
        tree symbol = node->decl;
        if (!can_be_named(node) || node->alias) continue;
        if (!VAR_P(symbol)) {
            if (TREE_PUBLIC(symbol) || node->address_taken) functions.push_back(symbol);
        } else if (is_named_global(symbol)) {
            variables.push_back(symbol);
        }
    }

    FILE* out = asm_out_file;
    fprintf(out, "\t.pushsection .note.tidemark,\"a\",%%note\n\t.balign 4\n\t.long %zu, 4, %u\n\t.asciz \"%s\"\n",
            sizeof contract::note_name, contract::note_type, contract::note_name);
    fputs("\t.balign 4\n\t.long .Ltidemark_table - .\n\t.popsection\n", out);
    fputs("\t.pushsection .data.rel.ro.tidemark,\"aw\"\n\t.balign 8\n.Ltidemark_table:\n", out);
    fprintf(out, "\t.dc.a %zu, %zu\n", variables.size(), functions.size());
    for (tree variable : variables) {
        put_address(variable);
        fprintf(out, "\t.dc.a %lu, .Ltidemark_name%u\n", tree_to_uhwi(DECL_SIZE_UNIT(variable)), DECL_UID(variable));
    }
    for (tree function : functions) put_address(function);
    for (tree variable : variables) {
        fprintf(out, ".Ltidemark_name%u:\n\t.string ", DECL_UID(variable));
        output_quoted_string(out, DECL_NAME(variable) != nullptr ? IDENTIFIER_POINTER(DECL_NAME(variable)) : "");
        fputc('\n', out);
    }
    fputs("\t.popsection\n", out);
}

}  // namespace

std::vector<gimple*> statements_of(function* body) {
    std::vector<gimple*> statements;
    basic_block block = nullptr;
    FOR_EACH_BB_FN(block, body) {
        for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at); gsi_next(&at))
            statements.push_back(gsi_stmt(at));
    }
    return statements;
}

}  // namespace tidemark::plugin

[[gnu::visibility("default")]] int plugin_init(plugin_name_args* self, plugin_gcc_version* version) {
    using namespace tidemark::plugin;
    if (!plugin_default_version_check(version, &gcc_version)) return 1;
    const char* plugin = self->base_name;
    register_roots(plugin);
    add_pass(plugin, new Pass("tidemark_thread_locals", announce_thread_locals), "*build_cgraph_edges", 1);
    add_pass(plugin, new Pass("tidemark_updates", instrument_named_updates), "ealias", 1);
    // As late as can be, but ThreadSanitizer must see the accesses that are really made.
    add_pass(plugin, new Pass("tidemark", instrument_all), "tsan0", 1);
    if ((flag_sanitize & SANITIZE_THREAD) != 0) add_pass(plugin, new Pass("tidemark_tsan", instrument_all), "tsan", 0);
    register_callback(plugin, PLUGIN_FINISH_UNIT, write_table, nullptr);
    return 0;
}
