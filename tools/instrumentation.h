// Finds out how a compiler can instrument a model.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace tidemark::tools {

struct Instrumentation {
    enum class Kind { none, plugin, assembly };

    Kind kind = Kind::none;
    std::vector<std::string> flags{};
};

// cmake/package/TidemarkConfig.cmake.in makes the same choice.
Instrumentation choose_instrumentation(const std::string& compiler, const std::filesystem::path& prefix,
                                       bool may_use_plugin);

}  // namespace tidemark::tools
