#include "kernel/diagnosis/causes.h"

#include <utility>

#include "common/library_scope.h"

namespace tidemark::kernel {

void Causes::find(const char* name, bool is_variable) {
    if (!found_ || found_->name != nullptr) return;
    const LibraryScope scope;
    *found_ = {name, is_variable};  // first, because the unwinder may take a lock
    found_->backtrace = places_.backtrace(stack_top_);
}

void Causes::note_variable(const char* name) {
    Causes* self = current_;
    if (self == nullptr) return;
    self->find(name, true);
    if (self->variables_.contains(name)) return;
    const LibraryScope scope;
    self->entry_for({name, true, self->places_.backtrace(self->stack_top_)});
}

void Causes::note_reason(const char* phrase) {
    if (current_ != nullptr) current_->find(phrase, false);
}

void Causes::note_rollbacks(const char* variable, std::uint64_t rollbacks) {
    if (current_ == nullptr) return;
    const auto known = current_->variables_.find(variable);
    Entry& entry = known != current_->variables_.end() ? *known->second : current_->entry_for({variable, true});
    entry.rollbacks += rollbacks;
    entry.occurrences += rollbacks;
}

// The plugin's phrase for a call ends in a place, which may be in a library's header.
Causes::Entry& Causes::entry_for(const Found& found) {
    const std::string place = places_.innermost_in(found.backtrace);
    const bool is_named = found.is_variable && found.name != unnamed_memory;
    const auto [at, is_new] = entries_.try_emplace({found.name, is_named ? "" : place});
    Cause& cause = at->second.cause;
    if (is_new && found.name == exchanged_block) {
        cause = {"pointer", "a pointer into another LP's state", "", "", ""};
    } else if (is_new && found.is_variable) {
        const auto [declared_at, type] = places_.declaration_of(found.name);
        cause = {"variable", is_named ? found.name : "", "", declared_at, type};
    } else if (is_new) {
        const std::string phrase = found.name;
        const std::size_t end =
            phrase.find(':', phrase.rfind(" at ")) != phrase.npos ? phrase.rfind(" at ") : phrase.npos;
        cause = {phrase.starts_with("a call") ? "call" : "other", phrase.substr(0, end),
                 end == phrase.npos ? "" : phrase.substr(end + 4), "", ""};
    }
    if (!place.empty() && (is_new || cause.used_at.empty())) cause.used_at = place;
    if (found.is_variable) variables_[found.name] = &at->second;
    return at->second;
}

void Causes::end_search(const char* workers_reason) {
    Found found = *std::exchange(found_, std::nullopt);
    if (found.name == nullptr) found.name = workers_reason;
    last_stop_ = found.name != nullptr ? &entry_for(found) : nullptr;
    if (last_stop_ != nullptr) ++last_stop_->occurrences;
}

void Causes::charge(double seconds) {
    if (last_stop_ == nullptr) return;
    last_stop_->cause.seconds += seconds;
    charged_ += seconds;
}

void Causes::end_period(double lost_seconds, std::uint64_t rollbacks, std::uint64_t events,
                        std::uint64_t events_alone) {
    events_ += events;
    events_alone_ += events_alone;
    const double rest = std::max(lost_seconds - charged_, 0.0);
    lost_ += std::exchange(charged_, 0) + rest;
    std::uint64_t by_variables = 0;
    for (const auto& [key, entry] : entries_) by_variables += entry.rollbacks;
    if (by_variables == 0) return;
    for (auto& [key, entry] : entries_) {
        entry.cause.seconds += rest * static_cast<double>(std::exchange(entry.rollbacks, 0)) /
                               static_cast<double>(std::max(rollbacks, by_variables));
    }
}

// Memory with no name counts for the variable that is used on the same line, as a container's elements do. So do
// further calls on the line of a call.
std::vector<Cause> Causes::ranked() const {
    constexpr std::uint64_t recurring = 3;
    constexpr std::size_t most = 10;
    double explained = 0;
    for (const auto& [key, entry] : entries_) explained += entry.occurrences >= recurring ? entry.cause.seconds : 0;
    // A stall may be most of what a few short periods have lost, but it does not change how many events ran alone.
    const double share =
        explained > 0 && events_ != 0
            ? std::clamp(std::max(explained / lost_, static_cast<double>(events_alone_) / static_cast<double>(events_)),
                         0.0, 1.0)
            : 0;
    std::vector<Cause> all;
    for (const auto& [key, entry] : entries_) {
        Cause& cause = all.emplace_back(entry.cause);
        if (entry.occurrences >= recurring && share > 0) cause.seconds *= 1 + lost_on_one_thread_ * share / explained;
    }
    std::ranges::sort(all, std::ranges::greater(),
                      [](const Cause& cause) { return std::pair(!cause.name.empty(), cause.seconds); });
    std::vector<Cause> merged;
    for (const Cause& cause : all) {
        const auto same = std::ranges::find_if(merged, [&](const Cause& other) {
            return !cause.used_at.empty() && other.used_at == cause.used_at && other.kind == cause.kind &&
                   (cause.name.empty() || cause.kind == "call");
        });
        same != merged.end() ? static_cast<void>(same->seconds += cause.seconds) : merged.push_back(cause);
    }
    std::erase_if(merged, [](const Cause& cause) { return cause.seconds == 0; });
    std::ranges::sort(merged, std::ranges::greater(), &Cause::seconds);
    merged.resize(std::min(merged.size(), most));
    return merged;
}

}  // namespace tidemark::kernel
