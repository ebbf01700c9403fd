#include "tools/collect.h"

#include <spdlog/cfg/helpers.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/signalfd.h>

#include <csignal>

#include "common/open_files.h"
#include "common/size.h"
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

std::uint64_t parse_quota(const std::string& text) {
    const std::uint64_t quota = text.empty() ? UINT64_MAX : parse_size(text).value_or(0);
    if (quota == 0) throw std::invalid_argument("--quota must be a size such as 500M or 2G, not '" + text + "'");
    return quota;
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
    spdlog::set_default_logger(spdlog::stderr_logger_st("tidemark"));
    spdlog::set_pattern("%n: %v");
    if (const char* level = std::getenv("TIDEMARK_LOG"); level != nullptr) spdlog::cfg::helpers::load_levels(level);
    allow_many_files();  // Each kernel has a connection.
    if (options.folder.empty()) throw std::invalid_argument("--dir needs the name of a folder");
    const Descriptor stop = catch_signals();
    const auto patience = std::chrono::round<link::Clock::duration>(std::chrono::duration<double>(options.patience));
    collector::Collector collector(options.listen, read_keys(options), options.folder, patience,
                                   parse_quota(options.quota));
    spdlog::info("listening on {}", collector.endpoint());
    systemd::notify_ready();
    collector.serve(stop.get());
    systemd::notify_stopping();
    return 0;
}

}  // namespace tidemark::tools
