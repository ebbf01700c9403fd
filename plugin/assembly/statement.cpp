#include "plugin/assembly/statement.h"

#include <algorithm>
#include <array>

namespace tidemark::assembly {
namespace {

using Kind = Statement::Kind;
constexpr std::string_view blanks = " \t\r";

std::string_view trimmed(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
    return text.substr(0, text.find_last_not_of(blanks) + 1);
}

// The first of `wanted` that is neither in quotes nor in brackets, or the size.
std::size_t find_outside(std::string_view text, std::string_view wanted) {
    bool quoted = false;
    int depth = 0;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char c = text[at];
        if (!quoted && depth == 0 && wanted.find(c) != std::string_view::npos) return at;
        if (c == '"') quoted = !quoted;
        if (c == '\\') ++at;
        if (!quoted) depth += static_cast<int>(c == '(') - static_cast<int>(c == ')');
    }
    return text.size();
}

// Removes the text up to a separator, and that too.
std::string_view take(std::string_view& text, std::string_view separators) {
    const std::size_t end = find_outside(text, separators);
    const std::string_view part = text.substr(0, end);
    text = trimmed(text.substr(std::min(end + 1, text.size())));
    return trimmed(part);
}

std::string_view without_comment(std::string_view line) { return trimmed(line.substr(0, find_outside(line, "#"))); }

bool is_prefix(std::string_view word) {
    constexpr std::array prefixes = {"lock",   "rep",   "repe",    "repz", "repne", "repnz",    "data16",
                                     "addr32", "rex64", "notrack", "bnd",  "cs",    "xacquire", "xrelease"};
    return word.starts_with('{') || std::ranges::find(prefixes, word) != prefixes.end();
}

Statement parse_line(std::string_view line) {
    Statement statement{.line = line, .name = {}, .rest = without_comment(line)};
    if (statement.rest.empty()) {
        statement.kind = trimmed(line) == "#APP"      ? Kind::inline_begin
                         : trimmed(line) == "#NO_APP" ? Kind::inline_end
                                                      : Kind::blank;
        return statement;
    }
    bool has_more = false;  // statements after this one
    do {
        has_more = find_outside(statement.rest, ";") + 1 < statement.rest.size();
        statement.name = take(statement.rest, " \t;");
        statement.repeats |= is_prefix(statement.name) && statement.name.starts_with("rep");
    } while ((statement.name.empty() || is_prefix(statement.name)) && !statement.rest.empty());

    if (statement.name.ends_with(':')) {
        statement.name.remove_suffix(1);
        statement.kind = statement.rest.empty() ? Kind::label : Kind::several;
    } else if (has_more) {
        statement.kind = Kind::several;
    } else if (statement.name.starts_with('.') || statement.rest.starts_with('=')) {
        statement.kind = Kind::directive;
    } else {
        statement.kind = is_prefix(statement.name) ? Kind::prefix : Kind::instruction;
    }
    return statement;
}

}  // namespace

std::vector<std::string_view> Statement::operands() const {
    std::vector<std::string_view> all;
    for (std::string_view text = rest; !text.empty();) all.push_back(take(text, ","));
    return all;
}

std::vector<Statement> parse(std::string_view text) {
    std::vector<Statement> statements;
    while (!text.empty()) {
        const std::string_view line = text.substr(0, text.find('\n'));
        text.remove_prefix(std::min(line.size() + 1, text.size()));
        statements.push_back(parse_line(line));
    }
    return statements;
}

std::vector<std::string_view> mnemonics_in(std::string_view line) {
    std::vector<std::string_view> mnemonics;
    for (line = without_comment(line); !line.empty();) {
        std::string_view instruction = take(line, ";");
        std::string_view word = take(instruction, blanks);
        while (word.ends_with(':') || (is_prefix(word) && !instruction.empty())) word = take(instruction, blanks);
        if (!word.empty()) mnemonics.push_back(word);
    }
    return mnemonics;
}

}  // namespace tidemark::assembly
