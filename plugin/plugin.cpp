// A GCC plugin that makes a model's accesses to shared memory known to the kernel. docs/globals.md tells what for.
#include "plugin/detour.h"
#include "plugin/instrument.h"
#include "plugin/places.h"
#include "plugin/symbols.h"

// clang-format off
#include <plugin-version.h>
// clang-format on

[[gnu::visibility("default")]] int plugin_is_GPL_compatible;

namespace tidemark::plugin {
namespace {

// Before the optimiser finds other uses for what they load. Those through pointers are mostly to an LP's own state, and
// are left for it to work on.
void instrument_named_updates(function* body) {
    instrument_reference_count(body);
    std::vector<Update> updates;
    for (gimple* statement : statements_of(body)) {
        const std::optional<Update> update = update_ending_in(statement);
        if (update && VAR_P(get_base_address(gimple_assign_lhs(update->store)))) updates.push_back(*update);
    }
    for (const Update& update : updates) instrument(update, true);
}

bool in_large_library_function = false;

// Tidemark's own headers are on the path of every event.
bool is_large_and_librarys(function* body) {
    constexpr std::size_t least_accesses = 16;
    const char* file = DECL_SOURCE_FILE(body->decl);
    if (DECL_IN_SYSTEM_HEADER(body->decl) == 0 || file == nullptr || strstr(file, "/tidemark/") != nullptr)
        return false;
    std::size_t accesses = 0;
    for (gimple* statement : statements_of(body)) {
        if (!gimple_assign_load_p(statement) && !gimple_store_p(statement)) continue;
        const location_t place = models_location(gimple_location(statement));
        if (LOCATION_LOCUS(place) > BUILTINS_LOCATION && in_system_header_at(place) == 0) return false;
        accesses += gimple_clobber_p(statement) ? 0 : 1;
    }
    return accesses >= least_accesses;
}

void instrument_all(function* body) {
    static std::set<unsigned> finished;
    if (!finished.insert(DECL_UID(body->decl)).second) return;
    in_large_library_function = is_large_and_librarys(body);
    if (optimize == 0) instrument_reference_count(body);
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
    unsigned execute(function* body) override {
        if (work_ == instrument_all) {
            for (gimple* statement : statements_of(body)) note_settings(statement);
        }
        tree called = DECL_NAME(body->decl);
        if (called != nullptr && MAIN_NAME_P(called) && DECL_FILE_SCOPE_P(body->decl)) return 0;  // It is no handler.
        const int blocks = n_basic_blocks_for_fn(body);
        free_dominance_info(CDI_DOMINATORS);
        free_dominance_info(CDI_POST_DOMINATORS);
        work_(body);
        if (n_basic_blocks_for_fn(body) == blocks && !need_ssa_update_p(body)) return 0;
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

std::string without_paths(std::string_view arguments) {
    std::string rest;
    while (!arguments.empty()) {
        const std::string_view word = arguments.substr(0, arguments.find(' '));
        arguments.remove_prefix(std::min(word.size() + 1, arguments.size()));
        rest.append(word.substr(0, word.find('/'))).append(" ");
    }
    return rest;
}

// When conda installs GCC, it rewrites the paths among its configure arguments in the headers, but not in the compiler.
bool is_built_for(plugin_gcc_version* running) {
    plugin_gcc_version own = gcc_version;
    if (without_paths(own.configuration_arguments) == without_paths(running->configuration_arguments))
        own.configuration_arguments = running->configuration_arguments;
    return plugin_default_version_check(running, &own);
}

// That pass moves a static function into the group of the one inline function that uses it. The table could then not
// name it, and the kernel would take it for one that is not instrumented.
void skip_comdats_pass(void* runs, void* /*unused*/) {
    if (current_pass->name != nullptr && std::string_view(current_pass->name) == "comdats")
        *static_cast<bool*>(runs) = false;
}

bool take_arguments(const plugin_name_args& self) {
    for (const plugin_argument& argument : std::span(self.argv, static_cast<std::size_t>(self.argc))) {
        const std::string_view key = argument.key;
        const bool is_library = key == "stateless-library";
        if ((!is_library && key != "stateless-function") || argument.value == nullptr) {
            error("the plugin of Tidemark takes stateless-library=NAME and stateless-function=PATTERN");
            return false;
        }
        add_setting(is_library ? contract::Setting::stateless_library : contract::Setting::stateless_function,
                    argument.value);
    }
    return true;
}

}  // namespace

bool is_large_library_function() { return in_large_library_function; }

bool prefers_less_code(gimple* statement) {
    return in_large_library_function || probably_never_executed_bb_p(cfun, gimple_bb(statement));
}

gimple* statement_on(edge way) {
    gimple* place = gimple_build_nop();
    gimple_stmt_iterator at = gsi_start_bb(split_edge(way));
    gsi_insert_after(&at, place, GSI_NEW_STMT);
    return place;
}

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
    if (!is_built_for(version) || !take_arguments(*self)) return 1;
    const char* plugin = self->base_name;
    register_roots(plugin);
    note_call_sites();
    add_pass(plugin, new Pass("tidemark_thread_locals", announce_thread_locals), "*build_cgraph_edges", 1);
    add_pass(plugin, new Pass("tidemark_updates", instrument_named_updates), "ealias", 1);
    // As late as can be, but ThreadSanitizer must see the accesses that are really made.
    add_pass(plugin, new Pass("tidemark", instrument_all), "tsan0", 1);
    if ((flag_sanitize & SANITIZE_THREAD) != 0) add_pass(plugin, new Pass("tidemark_tsan", instrument_all), "tsan", 0);
    register_callback(plugin, PLUGIN_OVERRIDE_GATE, skip_comdats_pass, nullptr);
    register_callback(
        plugin, PLUGIN_ALL_IPA_PASSES_START, [](void*, void*) { rename_inline_functions(); }, nullptr);
    register_callback(
        plugin, PLUGIN_FINISH_UNIT, [](void*, void*) { write_notes(); }, nullptr);
    return 0;
}
