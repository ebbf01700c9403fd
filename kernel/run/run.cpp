#include "kernel/run/run.h"

#include <tidemark/output.h>

#include <chrono>
#include <cstring>
#include <optional>

#include "common/complain.h"
#include "kernel/core/crash_guard.h"
#include "kernel/core/executor.h"
#include "kernel/run/cores.h"
#include "kernel/run/stats.h"
#include "kernel/schedulers/scheduler.h"
#include "kernel/state/region.h"

namespace tidemark::kernel {
namespace {

class Attachment {
public:
    explicit Attachment(const Settings& settings) {
        const tidemark_kernel kernel{.run = settings.run.c_str(), .index = 0, .count = 1, .lps = settings.lps};
        const tidemark_options options{sizeof options, nullptr, settings.forward.c_str(), settings.tee};
        if (tidemark_attach_with(&kernel, &options) != 0) throw std::runtime_error(tidemark_attach_error());
    }
    ~Attachment() { tidemark_detach(); }
    Attachment(const Attachment&) = delete;
    Attachment& operator=(const Attachment&) = delete;
};

unsigned thread_count(const Settings& settings) {
    if (settings.sequential) return 1;
    const unsigned wanted = settings.threads != 0 ? settings.threads : available_cores();
    return static_cast<unsigned>(std::min<std::uint64_t>({wanted, max_threads, settings.lps}));
}

// Plain stdio would lose output in silence, where the daemon reports it. Flushing here would change how stdout mixes
// with stderr in one file, so the last buffer is checked when the process exits.
void check_stdout_at_exit() {
    static const int registered = std::atexit([] {
        errno = 0;
        if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return;
        complain(std::string("cannot write to stdout") + (errno != 0 ? std::string(": ") + std::strerror(errno) : ""));
        std::fflush(nullptr);
        std::_Exit(status_failed);
    });
    static_cast<void>(registered);
}

// Calls a step of the kernel's own. Returns false, having said why, if it fails.
template <class Step>
bool attempt(Step&& step) {
    try {
        step();
        return true;
    } catch (const std::bad_alloc&) {
        complain("out of memory");
    } catch (const std::exception& failure) {
        complain(failure.what());
    }
    return false;
}

}  // namespace

int run(Model model, const Settings& settings) {
    if (Executor::running() != nullptr) Executor::current().fail("it started a simulation inside a simulation");
    if (settings.sequential && !settings.forward.empty()) {
        complain("a sequential run has no daemon, so it cannot be forwarded; use --threads 1");
        return status_usage;
    }
    const auto start = std::chrono::steady_clock::now();
    const auto lps = static_cast<std::uint32_t>(settings.lps);
    const unsigned threads = thread_count(settings);
    std::optional<StatsFile> stats;
    std::optional<World> world;
    std::optional<Attachment> attachment;
    const bool ready = attempt([&] {
        stats.emplace(settings.stats);
        world.emplace(std::move(model), lps, settings.end, settings.seed);
        if (settings.sequential) return;
        Region::reserve();
        attachment.emplace(settings);
    });
    if (!ready) return status_failed;
    check_stdout_at_exit();

    const SignalStack stack;
    const CrashGuard guard;
    const Tally tally = settings.sequential ? run_sequential(*world) : run_bound(*world, threads);
    attachment.reset();
    stop_from_outside.store(false, std::memory_order_relaxed);

    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    const bool written = attempt([&] {
        stats->write({settings.sequential ? "sequential" : "bound", threads, lps, seconds.count(), tally,
                      settings.sequential ? tidemark_counts{} : tidemark_last_counts()});
    });
    return written ? 0 : status_failed;
}

}  // namespace tidemark::kernel
