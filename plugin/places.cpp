#include "plugin/places.h"

#include "plugin/notes.h"

namespace tidemark::plugin {
namespace {

struct Site {
    unsigned label;
    int line;
};

std::map<std::string, std::vector<Site>> sites_by_file;  // of the function that is being written
decltype(targetm.asm_out.final_postscan_insn) targets_postscan = nullptr;
decltype(targetm.asm_out.function_epilogue) targets_epilogue = nullptr;

void after_instruction(FILE* out, rtx_insn* instruction, rtx* operands, int count) {
    static unsigned labels = 0;
    if (targets_postscan != nullptr) targets_postscan(out, instruction, operands, count);
    if (!CALL_P(instruction) || SIBLING_CALL_P(instruction)) return;
    const location_t location = models_location(INSN_LOCATION(instruction));
    const expanded_location place = expand_location(location);
    if (place.file == nullptr || in_system_header_at(location) != 0) return;
    fprintf(out, ".Ltidemark_site%u:\n", ++labels);
    sites_by_file[lbasename(place.file)].push_back({labels, place.line});
}

void after_function(FILE* out) {
    targets_epilogue(out);
    for (const auto& [file, sites] : std::exchange(sites_by_file, {})) {
        std::string content = "\t.long " + std::to_string(sites.size()) + '\n';
        for (const auto [label, line] : sites)
            content += "\t.long .Ltidemark_site" + std::to_string(label) + " - ., " + std::to_string(line) + '\n';
        const std::size_t size = sizeof(std::uint32_t) + sites.size() * sizeof(contract::CallSite) + file.size() + 1;
        content += contract::string_directive(file);
        fputs(contract::note(contract::call_sites_note_type, size, content, true).c_str(), out);
    }
}

}  // namespace

location_t models_location(location_t location) {
    location_t place = expansion_point_location_if_in_system_header(location);
    for (tree block = LOCATION_BLOCK(location);
         block != nullptr && TREE_CODE(block) == BLOCK && in_system_header_at(place) != 0;
         block = BLOCK_SUPERCONTEXT(block)) {
        if (inlined_function_outer_scope_p(block))
            place = expansion_point_location_if_in_system_header(BLOCK_SOURCE_LOCATION(block));
    }
    return place;
}

std::string place_text(location_t location) {
    const expanded_location place = expand_location(location);
    return place.file == nullptr ? "" : std::string(lbasename(place.file)) + ':' + std::to_string(place.line);
}

void note_call_sites() {
    targets_postscan = std::exchange(targetm.asm_out.final_postscan_insn, after_instruction);
    targets_epilogue = std::exchange(targetm.asm_out.function_epilogue, after_function);
}

}  // namespace tidemark::plugin
