// What the runs of one process have measured and counted, for its study.
#pragma once

#include <string>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "kernel/base/counters.h"

namespace tidemark::kernel {

struct Measure {
    std::string name;
    double value;

    static auto fields(auto& self) { return std::tie(self.name, self.value); }
};

struct RunTotals {
    Counters counters;
    std::uint64_t records_committed = 0;
    std::uint64_t records_cancelled = 0;
    std::uint32_t lps = 0;
    double end = 0;

    void add(const RunTotals& other) {
        counters.add(other.counters);
        counters.alone_because = nullptr;  // It may point into another process.
        records_committed += other.records_committed;
        records_cancelled += other.records_cancelled;
        lps = std::max(lps, other.lps);
        if (other.counters.ran_out_at || !counters.ran_out_at) end = other.end;
    }
};

struct RunRecord {
    std::vector<Measure> measures;  // of the last run, in the order in which they were first set
    RunTotals totals;

    static auto fields(auto& self) { return std::tie(self.measures, self.totals); }
};

// The process has one, which only `main` and handlers that run alone use.
class Recorder {
public:
    // It is never destroyed, because it is read when the process exits.
    static Recorder& instance() {
        static Recorder& only = *new Recorder;
        return only;
    }

    void begin_run() {
        if (runs_begun_++ == 0) return;
        record_.measures.clear();
        places_.clear();
    }
    void end_run(const RunTotals& totals) { record_.totals.add(totals); }
    void set(const std::string& name, double value) {
        const auto [place, is_new] = places_.try_emplace(name, record_.measures.size());
        if (is_new) record_.measures.push_back({name, value});
        record_.measures[place->second].value = value;
    }

    std::uint64_t runs_begun() const { return runs_begun_; }
    const RunRecord& record() const { return record_; }

private:
    RunRecord record_;
    std::unordered_map<std::string, std::size_t> places_;
    std::uint64_t runs_begun_ = 0;
};

}  // namespace tidemark::kernel
