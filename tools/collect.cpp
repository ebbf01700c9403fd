#include "tools/collect.h"

#include <spdlog/cfg/helpers.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/signalfd.h>

#include <cmath>
#include <csignal>

#include "common/open_files.h"
#include "common/size.h"
#include "common/variables.h"
#include "outputd/collector/collector.h"
#include "outputd/systemd/systemd.h"

namespace tidemark::tools {
namespace {

std::optional<link::ServerKeys> read_keys(const CollectOptions& options) {
    const bool lists = !options.writers.empty() || !options.readers.empty();
    if (options.key.empty() && !lists) return std::nullopt;
    if (options.key.empty()) throw std::invalid_argument("--writers and --readers need --key, the collector's own");
    link::ServerKeys keys{link::read_secret_key(options.key), {}, {}};
    for (const std::string& file : options.writers) keys.writers.merge(link::read_public_keys(file));
    for (const std::string& file : options.readers) keys.readers.merge(link::read_public_keys(file));
    if (keys.writers.empty() && keys.readers.empty()) {
        throw std::invalid_argument("no key is allowed in: list some in the files of --writers or --readers");
    }
    return keys;
}

std::uint64_t parse_limit(const std::string& flag, const std::string& text) {
    const std::uint64_t limit = text.empty() ? UINT64_MAX : parse_size(text).value_or(0);
    if (limit == 0) throw std::invalid_argument(flag + " must be a size such as 500M or 2G, not '" + text + "'");
    return limit;
}

std::optional<std::chrono::seconds> parse_age(const std::string& text) {
    constexpr double century = 3.2e9;
    if (text.empty()) return std::nullopt;
    for (const auto& [unit, seconds] : {std::pair("s", 1), {"m", 60}, {"h", 3600}, {"d", 86400}}) {
        const double age = seconds * parse_number(text, unit);
        if (text.ends_with(unit) && age >= 1) return std::chrono::seconds(std::lround(std::min(age, century)));
    }
    throw std::invalid_argument("--max-age must be a time such as 90s, 30m, 12h or 7d, not '" + text + "'");
}

Descriptor catch_signals() {
    for (const int signal : {SIGPIPE, SIGXFSZ}) std::signal(signal, SIG_IGN);
    sigset_t stops;
    sigemptyset(&stops);
    for (const int signal : {SIGINT, SIGTERM}) sigaddset(&stops, signal);
    pthread_sigmask(SIG_BLOCK, &stops, nullptr);
    Descriptor signals(signalfd(-1, &stops, SFD_CLOEXEC));
    if (!signals) throw_errno("cannot catch signals");
    return signals;
}

}  // namespace

int collect(const CollectOptions& options) {
    spdlog::set_default_logger(spdlog::stderr_logger_mt("tidemark"));
    spdlog::set_pattern("%n: %v");
    if (const char* level = std::getenv("TIDEMARK_LOG"); level != nullptr) spdlog::cfg::helpers::load_levels(level);
    allow_many_files();  // Each kernel has a connection.
    if (options.folder.empty()) throw std::invalid_argument("--dir needs the name of a folder");
    const Descriptor stop = catch_signals();
    const auto patience = std::chrono::round<link::Clock::duration>(std::chrono::duration<double>(options.patience));
    const collector::Limits limits{patience, parse_limit("--quota", options.quota),
                                   parse_limit("--max-size", options.max_size), parse_age(options.max_age)};
    collector::Collector collector(options.listen, read_keys(options), options.folder, limits);
    spdlog::info("listening on {}", collector.endpoint());
    systemd::notify_ready();
    collector.serve(stop.get());
    systemd::notify_stopping();
    return 0;
}

}  // namespace tidemark::tools
