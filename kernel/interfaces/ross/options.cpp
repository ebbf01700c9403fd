#include "kernel/interfaces/ross/options.h"

#include <algorithm>

#include "kernel/execution/executor.h"
#include "kernel/run/settings.h"

namespace tidemark::ross {
namespace {

// A negative one wraps round, as in ROSS: models give these options their signed variables too.
template <class Whole>
void set_whole(void* variable, const std::string& text) {
    char* end = nullptr;
    errno = 0;
    const unsigned long long value = std::strtoull(text.c_str(), &end, 10);
    const unsigned long long size = text.starts_with('-') ? -value : value;
    if (text.empty() || *end != '\0' || errno != 0 || size > std::numeric_limits<Whole>::max())
        throw kernel::UsageError("expected a whole number up to " + std::to_string(std::numeric_limits<Whole>::max()));
    *static_cast<Whole*>(variable) = static_cast<Whole>(value);
}

void set_real(void* variable, const std::string& text) {
    char* end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    if (text.empty() || *end != '\0' || std::isnan(value)) throw kernel::UsageError("expected a number");
    *static_cast<double*>(variable) = value;
}

std::string value_of(const tw_optdef& option) {
    switch (option.type) {
        case TWOPTTYPE_UINT: return std::to_string(*static_cast<const unsigned*>(option.value));
        case TWOPTTYPE_ULONG: return std::to_string(*static_cast<const unsigned long*>(option.value));
        case TWOPTTYPE_ULONGLONG: return std::to_string(*static_cast<const unsigned long long*>(option.value));
        case TWOPTTYPE_STIME:
        case TWOPTTYPE_DOUBLE: return kernel::to_text(*static_cast<const double*>(option.value));
        case TWOPTTYPE_CHAR: return static_cast<const char*>(option.value);
        default: return "";
    }
}

}  // namespace

void Options::add(const tw_optdef* table) {
    for (; table != nullptr && table->type != TWOPTTYPE_END; ++table) rows_.push_back(table);
}

const tw_optdef* Options::named(std::string_view name) const {
    const auto found =
        std::ranges::find_if(rows_, [&](const tw_optdef* row) { return row->name != nullptr && row->name == name; });
    return found != rows_.end() ? *found : nullptr;
}

const tw_optdef* Options::starting_with(std::string_view start) const {
    const auto found = std::ranges::find_if(rows_, [&](const tw_optdef* row) {
        return row->name != nullptr && !start.empty() && std::string_view(row->name).starts_with(start);
    });
    return found != rows_.end() ? *found : nullptr;
}

void Options::set(const tw_optdef& option, const std::string& text) try {
    switch (option.type) {
        case TWOPTTYPE_UINT: return set_whole<unsigned>(option.value, text);
        case TWOPTTYPE_ULONG: return set_whole<unsigned long>(option.value, text);
        case TWOPTTYPE_ULONGLONG: return set_whole<unsigned long long>(option.value, text);
        case TWOPTTYPE_STIME:
        case TWOPTTYPE_DOUBLE: return set_real(option.value, text);
        case TWOPTTYPE_CHAR: std::memcpy(option.value, text.c_str(), text.size() + 1); return;
        case TWOPTTYPE_FLAG: *static_cast<unsigned*>(option.value) = 1; return;  // whatever the text, as in ROSS
        default: throw kernel::UsageError("the model gave this option no type");
    }
} catch (const kernel::UsageError& error) {
    throw kernel::UsageError(std::string("--") + option.name + "=" + text + ": " + error.what());
}

void Options::print_help_line(std::string name, const char* value, const char* help) {
    if (value != nullptr) name.append("=").append(value);
    std::printf("  --%-26s %s\n", name.c_str(), help);
}

void Options::print_help() const {
    for (const tw_optdef* row : rows_) {
        const std::string help = row->help != nullptr ? row->help : "";
        if (row->type == TWOPTTYPE_GROUP) {
            std::printf("\n%s:\n", help.c_str());
        } else if (named(row->name) == row) {
            print_help_line(row->name, row->type == TWOPTTYPE_FLAG ? nullptr : value_of(*row).c_str(), help.c_str());
        }
    }
}

}  // namespace tidemark::ross
