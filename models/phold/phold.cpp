// PHOLD: a fixed number of jobs hop between LPs. It is the field's usual stress test, with almost no model in it.
#include <algorithm>
#include <tidemark/tidemark.hpp>

namespace {

struct Options {
    unsigned jobs = 1;
    double remote_share = 0.25;
    double mean_delay = 1;
    double least_delay = 0.1;
    unsigned work_steps = 0;
    double print_share = 0.000002;
};

// LPs are finalised one at a time, in order, so they can add to these.
struct Totals {
    unsigned long hops = 0;
    unsigned long remote_hops = 0;
    unsigned long fewest = ~0UL;
    unsigned long most = 0;
};

Options options;
Totals totals;

class Station {
public:
    struct Hop {
        tidemark::LpId from;
    };

    static void configure(tidemark::Simulation& simulation) {
        simulation.describe("PHOLD: jobs hop between LPs at random.");
        simulation.default_lps(8192);
        simulation.default_end(1500);
        simulation.option("--jobs", options.jobs, "Jobs that each LP starts with", 1, 1'000'000);
        simulation.option("--remote-share", options.remote_share, "Share of hops that go to a random LP", 0, 1);
        simulation.option("--mean-delay", options.mean_delay, "Mean of a hop's exponential delay", 1e-9);
        simulation.option("--least-delay", options.least_delay, "Added to every delay", 0);
        simulation.option("--work-steps", options.work_steps, "Busy steps in each event, of about 2 ns each");
        simulation.option("--print-share", options.print_share, "Share of events that print a line", 0, 1);
    }

    static void start(tidemark::Context& sim) {
        for (unsigned job = 0; job < options.jobs; ++job) send_to(sim.self(), sim);
    }

    void on(const Hop& hop, tidemark::Context& sim) {
        ++hops_;
        remote_hops_ += hop.from != sim.self() ? 1 : 0;
        for (unsigned step = 0; step < options.work_steps; ++step) busy_ = busy_ * 0.999 + 1;
        if (sim.random().bernoulli(options.print_share)) {
            std::printf("%12.6f  LP %u takes its job number %lu, from LP %u\n", sim.now(), sim.self(), hops_, hop.from);
        }
        const bool remote = sim.random().bernoulli(options.remote_share);
        send_to(remote ? sim.random().integer(0U, sim.lps() - 1) : sim.self(), sim);
    }

    void finish(tidemark::Context& sim) const {
        totals = {totals.hops + hops_, totals.remote_hops + remote_hops_, std::min(totals.fewest, hops_),
                  std::max(totals.most, hops_)};
        if (sim.self() != sim.lps() - 1) return;
        std::printf("%lu hops by time %g, %lu of them between LPs; each of %u LPs took from %lu to %lu\n", totals.hops,
                    sim.now(), totals.remote_hops, sim.lps(), totals.fewest, totals.most);
    }

private:
    static void send_to(tidemark::LpId receiver, tidemark::Context& sim) {
        sim.send(receiver, sim.now() + options.least_delay + sim.random().exponential(options.mean_delay),
                 Hop{sim.self()});
    }

    unsigned long hops_ = 0;
    unsigned long remote_hops_ = 0;
    double busy_ = 0;
};

}  // namespace

int main(int argc, char** argv) { return tidemark::run<Station>(argc, argv); }
