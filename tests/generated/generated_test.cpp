#include <iostream>
#include <random>

#include "../kernel/network/mpirun.h"
#include "../kernel/saving/stretches.h"
#include "batch.h"
#include "support/limited_run.h"

namespace tidemark::test::generated {
namespace {

// One batch of C++, and a part of one of C.
constexpr std::uint64_t usual_seeds = batch_size + 20;

std::vector<Command> parallel_runs(const Command& model, std::uint64_t seed) {
    const auto threads = [&](unsigned offset) { return static_cast<unsigned>(2 + (seed + offset) % 3); };
    const std::string shuffle = std::to_string(seed);
    // Left to itself, the shared scheduler may never guess wrong.
    const Command shared = seed % 2 == 0 ? model.under("shared") : model.under("shared").shuffled(shuffle);
    std::vector<Command> runs = {model.under("bound").on_threads(threads(0)), shared.on_threads(threads(1)),
                                 model.under("auto").shuffled(shuffle).on_threads(threads(2)),
                                 model.conservative("0.25").on_threads(threads(0))};
    // Starting MPI takes longer than all the other runs together.
    if (seed % 17 == 0) runs.push_back(on_ranks(runs[seed % runs.size()], 2, seed % 3 == 0 ? 2 : 1));
    return runs;
}

// Leaves the model's source in the build tree.
std::string how_to_repeat(const Model& model, Instrumenter instrumenter) {
    const Batch batch = Batch::of(model.seed);
    const std::string seed = std::to_string(model.seed);
    const std::string program = built("tests/generated/failed/seed-" + seed);
    write_file(program + batch.extension(), batch.program({&model, 1}));
    return "\nseed " + seed + " uses: " + model.topics + "\nto repeat it: SEEDS=" + seed + ' ' +
           built("tests/generated/test-generated") + "\nto build its source alone: " +
           shell_words(batch.compiler(program + batch.extension(), program, instrumenter));
}

class GeneratedModels : public testing::Test {
protected:
    void check_all(const std::vector<std::uint64_t>& seeds, Instrumenter instrumenter) {
        instrumenter_ = instrumenter;
        for (auto seed = seeds.begin(); seed != seeds.end();) {
            const Batch batch = Batch::of(*seed);
            std::vector<Model> models;
            for (; seed != seeds.end() && Batch::of(*seed) == batch; ++seed)
                models.push_back(generate(*seed, batch.language()));
            check_batch(models);
        }
        // scripts/soak adds up these lines.
        std::cout << "generated: " << seeds.size() << " models, " << agreed_ << " agreed, " << rolled_back_
                  << " rolled back, " << resumed_ << " resumed, " << resumed_and_rolled_back_
                  << " of those rolled back\n";
        // In a few models nearly every event runs alone, so a share means little among a few seeds. Without the plugin
        // that is so for every model that often stores to shared memory, which is half of some batches.
        if (seeds.size() >= 10) {
            EXPECT_GT((instrumenter == Instrumenter::plugin ? 2 : 3) * rolled_back_, agreed_);
        }
        if (resumed_ >= 10) {
            EXPECT_GT(3 * resumed_and_rolled_back_, resumed_);
        }
    }

private:
    void check_batch(const std::vector<Model>& models) {
        const Batch batch = Batch::of(models.front().seed);
        const Folder folder;
        const fs::path input = folder / ("models" + batch.extension());
        write_file(input, batch.program(models));
        const Outcome compiled = run(batch.compiler(input, folder / "models", instrumenter_));
        ASSERT_EQ(compiled.status, 0) << "SEEDS=" << models.front().seed << '-' << models.back().seed << '\n'
                                      << compiled.err.substr(0, 4000);
        for (const Model& model : models) check(model, {{folder / "models", std::to_string(model.seed)}});
    }

    // Stops at the first difference, because a wrong run may take all of its time limit.
    void check(const Model& model, const Command& command) {
        const Outcome expected = run_limited(command.sequential());
        ASSERT_EQ(expected.status, 0) << "the sequential run failed: " << expected.err
                                      << how_to_repeat(model, instrumenter_);
        ASSERT_THAT(expected.out, testing::HasSubstr("\nend ")) << how_to_repeat(model, instrumenter_);
        bool rolled_back = false;
        for (const Command& parallel : parallel_runs(command, model.seed)) {
            const Outcome outcome = run_limited(parallel);
            ASSERT_TRUE(same(expected, outcome)) << shell_words(parallel) << how_to_repeat(model, instrumenter_);
            if (same_despite_rollbacks(expected, outcome)) rolled_back = true;
        }
        if (model.seed % 7 == 0 || std::getenv("SEEDS") != nullptr) check_resumed(model, command, expected);
        ++agreed_;
        if (rolled_back) ++rolled_back_;
    }

    void check_resumed(const Model& model, const Command& command, const Outcome& expected) {
        std::vector<Command> ways = parallel_runs(command, model.seed);
        ways.resize(3);
        ways.push_back(command.sequential());
        std::mt19937_64 dice(model.seed);
        std::ranges::shuffle(ways, dice);
        if (model.seed % 14 == 0 || std::getenv("SEEDS") != nullptr) {
            Command& way = ways[dice() % 3];
            way = on_ranks(command.shuffled("1").with("TIDEMARK_REBIND", "on"), 2 + dice() % 2, 1 + dice() % 2)
                      .with("OMPI_MCA_odls_base_sigkill_timeout", "0")
                      .with("EVENT_NOEPOLL", "1");
        }
        Stretches stretches;
        const double step = std::uniform_real_distribution(0.0, 140.0)(dice);
        ASSERT_TRUE(stretches.pause(ways[0], step)) << how_to_repeat(model, instrumenter_);
        ASSERT_TRUE(stretches.pause(ways[1], 2 * step)) << how_to_repeat(model, instrumenter_);
        ASSERT_TRUE(same(expected, stretches.finish(ways[2]))) << "resumed" << how_to_repeat(model, instrumenter_);
        ++resumed_;
        if (same_despite_rollbacks(expected, stretches.whole())) ++resumed_and_rolled_back_;
    }

    Instrumenter instrumenter_{};
    unsigned agreed_ = 0;
    unsigned rolled_back_ = 0;  // of those that agreed
    unsigned resumed_ = 0;
    unsigned resumed_and_rolled_back_ = 0;
};

TEST_F(GeneratedModels, MatchTheirSequentialRunsUnderEveryScheduler) {
    check_all(seeds_in("SEEDS", usual_seeds), Instrumenter::plugin);
}

#ifdef __x86_64__
TEST_F(GeneratedModels, MatchTheirSequentialRunsWithoutThePlugin) {
    check_all(seeds_in("SEEDS", 16), Instrumenter::assembler);
}
#endif

TEST(Generator, UsesEveryTopicWithinAThousandSeeds) {
    std::string used;
    for (std::uint64_t seed = 0; seed < 1000; ++seed) used += ' ' + generate(seed, Language::cxx).topics + ' ';
    for (const auto* topics : {&data_topics(), &control_topics(), &library_topics()}) {
        for (const Topic& topic : *topics) {
            const std::string word = ' ' + topic.name + (topic.type.empty() ? " " : "+passing ");
            EXPECT_NE(used.find(word), std::string::npos) << word;
        }
    }
}

}  // namespace
}  // namespace tidemark::test::generated
