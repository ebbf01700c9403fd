#include "ranks.h"

#include <spawn.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <span>
#include <string>

#include "real.h"
#include "turns.h"

namespace tidemark::harness {
namespace {

void set_variable(const char* name, std::size_t number) { REAL(setenv)(name, std::to_string(number).c_str(), 1); }

void start(std::span<pid_t> ranks, char** words) {
    // A rank that finds its heap preloaded leaves this to whoever started it.
    if (personality(ADDR_NO_RANDOMIZE) == -1) abort_run("harness: ranks need permission for `setarch -R`\n");
    set_variable("OMPI_COMM_WORLD_SIZE", ranks.size());
    for (std::size_t rank = 0; rank < ranks.size(); ++rank) {
        set_variable("OMPI_COMM_WORLD_RANK", rank);
        if (REAL(posix_spawn)(&ranks[rank], words[0], nullptr, nullptr, words, environ) != 0)
            abort_run("harness: cannot start a rank\n");
        add_thread(ranks[rank]);
    }
}

int wait_for_all(std::span<const pid_t> ranks) {
    int first_failure = 0;
    int status = 0;
    for (pid_t ended = 0; (ended = wait_for_child(-1, &status)) > 0;) {
        if (status == 0 || first_failure != 0 || std::ranges::count(ranks, ended) == 0) continue;
        first_failure = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
        for (const pid_t rank : ranks) kill_process(rank);
    }
    return first_failure;
}

}  // namespace

void run_ranks(char** words) {
    prctl(PR_SET_CHILD_SUBREAPER, 1);  // The daemon leaves its parent, and must be waited for too.
    const auto ranks = std::span(shared_table().ranks).first(shared_table().schedule.ranks);
    start(ranks, words);
    const int status = wait_for_all(ranks);
    end_process();
    REAL(_exit)(status);
    __builtin_unreachable();
}

}  // namespace tidemark::harness
