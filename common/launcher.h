// What a launcher such as mpirun, mpiexec or srun has told this process through its environment.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>

namespace tidemark {

enum class Launcher { open_mpi, pmi, slurm };

struct Launch {
    Launcher launcher;
    unsigned rank;
    unsigned ranks;
    unsigned ranks_on_node;  // 1 if it is not known
};

// The number that the variable begins with, or 0.
inline unsigned leading_number_in(const char* variable) {
    const char* text = std::getenv(variable);
    return text == nullptr ? 0 : static_cast<unsigned>(std::strtoul(text, nullptr, 10));
}

// Slurm comes last, because the others may run inside one of its steps. A batch script is in no step.
inline std::optional<Launch> launch_of_this_process() {
    struct Variables {
        Launcher launcher;
        const char* rank;
        const char* ranks;
    };
    constexpr std::array known{Variables{Launcher::open_mpi, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},
                               Variables{Launcher::pmi, "PMI_RANK", "PMI_SIZE"},
                               Variables{Launcher::slurm, "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"}};
    unsigned on_node = 0;
    for (const char* variable : {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE"})
        on_node = on_node != 0 ? on_node : leading_number_in(variable);
    for (const auto& [launcher, rank, ranks] : known) {
        if (leading_number_in(ranks) != 0)
            return Launch{launcher, leading_number_in(rank), leading_number_in(ranks), std::max(on_node, 1U)};
    }
    return std::nullopt;
}

}  // namespace tidemark
