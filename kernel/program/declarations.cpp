#include "kernel/program/declarations.h"

#include <fnmatch.h>

#include <algorithm>

#include "common/demangle.h"
#include "kernel/program/loaded_objects.h"
#include "plugin/contract.h"

namespace tidemark::kernel {
namespace {

// "gsl" of "gsl", "libgsl", "libgsl.a" and "/usr/lib/libgsl.so.27".
std::string_view library_name(std::string_view path) {
    path.remove_prefix(path.rfind('/') + 1);
    if (path.starts_with("lib")) path.remove_prefix(3);
    if (path.ends_with(".a")) path.remove_suffix(2);
    return path.substr(0, path.find(".so"));
}

void add_once(std::vector<std::string>& names, std::string_view name) {
    if (std::ranges::find(names, name) == names.end()) names.emplace_back(name);
}

}  // namespace

Declarations::Declarations() {
    for_each_note(contract::note_name, contract::setting_note_type, [this](const std::byte* content) {
        const auto* text = reinterpret_cast<const char*>(content);
        switch (contract::Setting{text[0]}) {
            case contract::Setting::stateless_library: return add_once(libraries_, library_name(text + 1));
            case contract::Setting::stateless_function: return add_once(functions_, text + 1);
            case contract::Setting::uses_floating_point_environment: uses_floating_point_environment_ = true; return;
            case contract::Setting::may_bypass_stdout: may_bypass_stdout_ = true; return;
            case contract::Setting::jumps: jumps_ = true; return;
        }
    });
}

bool Declarations::is_stateless_library(std::string_view path) const {
    return std::ranges::find(libraries_, library_name(path)) != libraries_.end();
}

bool Declarations::is_stateless_function(const char* symbol) const {
    if (functions_.empty()) return false;
    const std::string name = source_name(symbol);
    return std::ranges::any_of(functions_, [&](const std::string& pattern) {
        return fnmatch(pattern.c_str(), symbol, 0) == 0 || fnmatch(pattern.c_str(), name.c_str(), 0) == 0;
    });
}

std::vector<std::string> Declarations::missing_libraries() const {
    std::vector<std::string> missing = libraries_;
    for_each_object(
        [&](const dl_phdr_info& object, auto /*headers*/) { std::erase(missing, library_name(object.dlpi_name)); });
    return missing;
}

}  // namespace tidemark::kernel
