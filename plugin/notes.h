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

// As numbers, so that no character can be taken for syntax.
inline std::string string_directive(std::string_view text) {
    std::string bytes = "\t.byte ";
    for (const char c : text) bytes.append(std::to_string(static_cast<unsigned char>(c))).append(",");
    return bytes.append("0\n");
}

inline std::string setting_note(Setting setting, std::string_view name) {
    return note(setting_note_type, name.size() + 2, string_directive(static_cast<char>(setting) + std::string(name)));
}

inline std::string table_note(std::uint32_t type) { return note(type, 4, "\t.long .Ltidemark_table - .\n"); }

// The directives of a Table go after this, and then ".popsection".
inline std::string table_opening() {
    return table_note(note_type).append(
        "\t.pushsection .data.rel.ro.tidemark,\"aw\"\n\t.balign 8\n.Ltidemark_table:\n");
}

}  // namespace tidemark::contract
