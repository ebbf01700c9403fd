// The assembly for the notes of plugin/contract.h.
#pragma once

#include <string>
#include <string_view>

#include "plugin/contract.h"

namespace tidemark::contract {

// One that is `in_group` joins the group of the current section, if that has one.
inline std::string note(std::uint32_t type, std::size_t size, std::string_view content, bool in_group = false) {
    std::string text = "\t.pushsection .note.tidemark,\"a";
    text.append(in_group ? "?" : "").append("\",%note\n\t.balign 4\n\t.long ");
    for (const std::size_t word : {sizeof note_name, size}) text.append(std::to_string(word)).append(", ");
    text.append(std::to_string(type)).append("\n\t.asciz \"").append(note_name).append("\"\n\t.balign 4\n");
    return text.append(content).append("\t.balign 4\n\t.popsection\n");
}

inline std::string setting_note(Setting setting, std::string_view name) {
    std::string bytes = "\t.byte " + std::to_string(static_cast<int>(setting));
    // As numbers, so that no character can be taken for syntax.
    for (const char c : name) bytes.append(",").append(std::to_string(static_cast<unsigned char>(c)));
    return note(setting_note_type, name.size() + 2, bytes.append(",0\n"));
}

// The directives of a Table go after this, and then ".popsection".
inline std::string table_opening() {
    return note(note_type, 4, "\t.long .Ltidemark_table - .\n")
        .append("\t.pushsection .data.rel.ro.tidemark,\"aw\"\n\t.balign 8\n.Ltidemark_table:\n");
}

}  // namespace tidemark::contract
