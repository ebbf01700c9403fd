// Logging with spdlog from handlers, in parallel. Link the model with spdlog.
#pragma once

#include <spdlog/spdlog.h>

#include <tidemark/context.hpp>

namespace tidemark {

// The text is made now, and logged when the event commits. Its timestamp is the simulated time, as seconds since 1970.
// The logger must outlive the run.
template <class... Arguments>
void log_at_commit(Context& sim, spdlog::logger& logger, spdlog::level::level_enum level,
                   spdlog::format_string_t<Arguments...> format, Arguments&&... arguments) {
    if (!logger.should_log(level)) return;
    const spdlog::log_clock::time_point time(sim.now<spdlog::log_clock::duration>());
    sim.at_commit([to = &logger, time, level](const std::string& text) { to->log(time, {}, level, text); },
                  spdlog::fmt_lib::format(format, std::forward<Arguments>(arguments)...));
}

// The same for the default logger, whose level a handler cannot ask for without running alone.
template <class... Arguments>
void log_at_commit(Context& sim, spdlog::level::level_enum level, spdlog::format_string_t<Arguments...> format,
                   Arguments&&... arguments) {
    const spdlog::log_clock::time_point time(sim.now<spdlog::log_clock::duration>());
    sim.at_commit([time, level](const std::string& text) { spdlog::default_logger_raw()->log(time, {}, level, text); },
                  spdlog::fmt_lib::format(format, std::forward<Arguments>(arguments)...));
}

}  // namespace tidemark
