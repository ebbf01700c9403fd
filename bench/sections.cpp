// Times the parts of a run that do not get faster with more cores, at sizes beyond this machine's.
#include <fmt/format.h>

#include <barrier>
#include <chrono>
#include <random>
#include <thread>

#include "kernel/gvt/reduction.h"
#include "kernel/partition/rebinding.h"
#include "outputd/commit/merge.h"

namespace {

using namespace tidemark;
using namespace tidemark::kernel;

template <class Work>
double nanoseconds_of(Work&& work) {
    const auto began = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - began).count();
}

double median(std::vector<double> values) {
    std::ranges::sort(values);
    return values[values.size() / 2];
}

void require(bool condition, const char* what) {
    if (!condition) throw std::logic_error(what);
}

// Another core writes every report, so that each is a cache miss, as it would be among that many workers.
double gvt_round(std::uint32_t workers) {
    constexpr std::uint64_t rounds = 2000;
    GvtReduction reduction(workers);
    std::atomic<std::uint64_t> phase = 0;  // odd: the reports are posted; even: they have been read
    const auto wait_for = [&](std::uint64_t wanted) {
        while (phase.load() != wanted) std::this_thread::yield();
    };
    const std::jthread others([&] {
        for (std::uint64_t round = 1; round <= rounds; ++round) {
            wait_for(2 * round - 2);
            for (std::uint32_t worker = 0; worker < workers; ++worker)
                reduction.post(worker, round, {.earliest = {.time = static_cast<double>(round + worker)}});
            ++phase;
        }
    });
    std::vector<double> times;
    double last_gvt = 0;
    for (std::uint64_t round = 1; round <= rounds; ++round) {
        wait_for(2 * round - 1);
        times.push_back(nanoseconds_of([&] { last_gvt = reduction.collect(round).value_or(GvtDecision{}).gvt.time; }));
        ++phase;
    }
    require(last_gvt == rounds, "the board gave a wrong GVT");
    return median(times);
}

// Lines of 64 bytes, from the kernels at random, in batches as the links bring them.
double merged_line(std::uint32_t kernels) {
    constexpr std::size_t lines_per_batch = 256;
    constexpr std::size_t lines = std::size_t{1} << 21;
    struct {
        shm::Record record{.size = 64};
        std::array<char, 64> body{};
    } line;
    std::size_t merged = 0;
    outputd::Merge merge(kernels, [&](const shm::Record&) { ++merged; });
    std::minstd_rand random(kernels);
    const double all = nanoseconds_of([&] {
        for (std::size_t given = 0; given < lines; given += kernels * lines_per_batch) {
            for (std::uint32_t kernel = 0; kernel < kernels; ++kernel) {
                for (std::size_t i = 0; i < lines_per_batch; ++i) {
                    line.record.time = static_cast<double>(given + i * kernels + random() % kernels);
                    merge.add(kernel, line.record);
                }
            }
            merge.drain();
        }
        for (std::uint32_t kernel = 0; kernel < kernels; ++kernel) merge.finish(kernel);
        merge.drain();
    });
    require(merged == lines, "the merge lost lines");
    return all / lines;
}

// 4,096 LPs for each worker, with as many samples as it keeps. One worker in eight has four times the work.
double rebinding(std::uint32_t workers) {
    constexpr std::uint32_t lps_each = 4096;
    constexpr int samples_each = 3000;
    const Binding binding(workers * lps_each, {workers});
    std::minstd_rand random(workers);
    std::vector<WorkerLoad> worker_loads(workers);
    for (std::uint32_t worker = 0; worker < workers; ++worker) {
        for (int i = 0; i < samples_each; ++i) {
            worker_loads[worker].samples.push_back(
                {LpId{static_cast<std::uint32_t>(worker * lps_each + random() % lps_each)},
                 LpId{static_cast<std::uint32_t>(random() % binding.lps())}, worker % 8 == 0 ? 80e3F : 20e3F});
        }
    }
    std::vector<double> times(5);
    for (double& time : times)
        time = nanoseconds_of([&] { require(rebalance(binding, worker_loads).has_value(), "no LP was moved"); });
    return median(times);
}

}  // namespace

int main() try {
    fmt::print("| Workers, or kernels | A GVT round, for each worker | Merging a line | A rebinding |\n");
    fmt::print("|---|---|---|---|\n");
    for (const std::uint32_t count : {2U, 8U, 32U, 128U, 512U}) {
        fmt::print("| {} | {:.2f} µs | {:.0f} ns | {:.1f} ms |\n", count, gvt_round(count) * 1e-3, merged_line(count),
                   rebinding(count) * 1e-6);
    }
} catch (const std::exception& error) {
    fmt::print(stderr, "sections: {}\n", error.what());
    return 1;
}
