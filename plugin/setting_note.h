// The assembly for a contract::Setting, which the plugin and the compiler drivers both write.
#pragma once

#include <string>
#include <string_view>

#include "plugin/contract.h"

namespace tidemark::contract {

inline std::string setting_note(Setting setting, std::string_view name) {
    std::string text = "\t.pushsection .note.tidemark,\"a\",%note\n\t.balign 4\n\t.long ";
    for (const std::size_t word : {sizeof note_name, name.size() + 2}) text.append(std::to_string(word)).append(", ");
    text.append(std::to_string(setting_note_type)).append("\n\t.asciz \"").append(note_name);
    text.append("\"\n\t.balign 4\n\t.byte ").append(std::to_string(static_cast<int>(setting)));
    // As numbers, so that no character can be taken for syntax.
    for (const char c : name) text.append(",").append(std::to_string(static_cast<unsigned char>(c)));
    return text.append(",0\n\t.balign 4\n\t.popsection\n");
}

}  // namespace tidemark::contract
