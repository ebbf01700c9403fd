#include "support/outcome.h"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace tidemark::test {
namespace {

using testing::AssertionFailure;
using testing::AssertionResult;
using testing::AssertionSuccess;

AssertionResult same_bytes(const std::string& name, const std::string& expected, const std::string& actual) {
    if (expected == actual) return AssertionSuccess();
    const auto differs = std::ranges::mismatch(expected, actual).in1;
    const auto offset = static_cast<std::size_t>(differs - expected.begin());
    const std::size_t line = offset == 0 ? 0 : expected.rfind('\n', offset - 1) + 1;
    const std::size_t from = std::max(line, offset - std::min<std::size_t>(offset, 100));
    return AssertionFailure() << name << " differs in line " << std::count(expected.begin(), differs, '\n') + 1
                              << "\nexpected: " << testing::PrintToString(expected.substr(from, 300))
                              << "\nactual:   " << testing::PrintToString(actual.substr(from, 300));
}

}  // namespace

Outcome run(const Command& command, const fs::path& folder) {
    Process process(command, folder);
    return finish(process);
}

Outcome finish(Process& process) {
    Outcome outcome{process.wait(), process.out(), process.err(), {}, {}};
    for (const auto& entry : fs::recursive_directory_iterator(process.folder())) {
        if (entry.is_regular_file()) outcome.files[fs::relative(entry, process.folder())] = read_file(entry);
    }
    const auto stats = nlohmann::json::parse(process.stats(), nullptr, false);
    if (!stats.is_object()) return outcome;
    for (const auto& item : stats.items()) {
        if (item.value().is_number_unsigned()) outcome.stats[item.key()] = item.value();
    }
    for (const auto& variable : stats.value("variables", nlohmann::json::array()))
        outcome.rollbacks_by_variable[variable.at("name")] += variable.at("rollbacks").get<std::uint64_t>();
    return outcome;
}

AssertionResult same(const Outcome& expected, const Outcome& actual) {
    if (expected.status != actual.status) {
        const std::size_t shown = std::min<std::size_t>(actual.err.size(), 1200);
        return AssertionFailure() << "status " << actual.status << ", expected " << expected.status
                                  << "; stderr ends:\n"
                                  << actual.err.substr(actual.err.size() - shown);
    }
    if (auto result = same_bytes("stderr", expected.err, actual.err); !result) return result;
    if (auto result = same_bytes("stdout", expected.out, actual.out); !result) return result;
    for (const auto& [name, bytes] : actual.files) {
        if (!expected.files.contains(name)) return AssertionFailure() << name << " should not exist";
    }
    for (const auto& [name, bytes] : expected.files) {
        if (!actual.files.contains(name)) return AssertionFailure() << name << " is missing";
        if (auto result = same_bytes(name, bytes, actual.files.at(name)); !result) return result;
    }
    return AssertionSuccess();
}

AssertionResult same_despite_rollbacks(const Outcome& expected, const Outcome& parallel) {
    if (auto result = same(expected, parallel); !result) return result;
    for (const char* key : {"events_rolled_back", "records_cancelled"}) {
        if (!parallel.stats.contains(key) || parallel.stats.at(key) == 0) {
            return AssertionFailure() << "the outputs match, but the run has no " << key;
        }
    }
    return AssertionSuccess();
}

AssertionResult refused(const Outcome& outcome, int status, const std::vector<std::string>& parts) {
    const std::string& line = outcome.err;
    const bool one_line = line.starts_with("tidemark: ") && line.find('\n') == line.size() - 1;
    const auto is_there = [&](const std::string& part) { return line.find(part) != std::string::npos; };
    if (outcome.status == status && one_line && std::ranges::all_of(parts, is_there)) return AssertionSuccess();
    return AssertionFailure() << "expected status " << status << " and one line with " << testing::PrintToString(parts)
                              << ", but got status " << outcome.status << " and:\n"
                              << line;
}

}  // namespace tidemark::test
