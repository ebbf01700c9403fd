// The start of a process under mpirun. It comes before the model's constructors, so that those too run only on rank 0.
#include <dlfcn.h>
#include <sys/auxv.h>
#include <sys/personality.h>
#include <ucontext.h>
#include <unistd.h>

#include <filesystem>
#include <iostream>

#include "common/complain.h"
#include "common/open_files.h"
#include "common/process_local.h"
#include "kernel/cluster/cluster.h"
#include "kernel/cluster/follower.h"
#include "kernel/execution/interruption.h"

namespace tidemark::kernel {
namespace {

namespace fs = std::filesystem;

// The arguments of glibc's __libc_start_main.
struct Start {
    void* main;
    int argc;
    char** argv;
    std::array<void*, 4> rest;

    int carry_on() const {
        using Real = int (*)(void*, int, char**, void*, void*, void*, void*);
        const auto real = reinterpret_cast<Real>(dlsym(RTLD_NEXT, "__libc_start_main"));
        return real(main, argc, argv, rest[0], rest[1], rest[2], rest[3]);
    }
};

TIDEMARK_PROCESS_LOCAL const Start* start_of_main = nullptr;
TIDEMARK_PROCESS_LOCAL pid_t rank_0 = 0;

unsigned number_in(const char* variable, unsigned otherwise) {
    const char* text = std::getenv(variable);
    return text == nullptr || *text == '\0' ? otherwise : static_cast<unsigned>(std::strtoul(text, nullptr, 10));
}

// A program that links MPI itself has its own use for the ranks.
bool is_one_rank_of_several() {
    if (number_in("OMPI_COMM_WORLD_SIZE", 1) <= 1 || number_in("TIDEMARK_MPI", 1) == 0) return false;
    const bool links_mpi = dlsym(RTLD_DEFAULT, "MPI_Init") != nullptr;
    // This frees the loader's message now. Freed later, its blocks would be reused inside the heap that other ranks get
    // a copy of.
    while (dlerror() != nullptr) continue;
    return !links_mpi;
}

// Starts this program again with no address randomisation. If that is not allowed, the fingerprints will show it.
void fix_addresses(char** argv) {
    const auto persona = static_cast<unsigned long>(personality(0xffffffff));
    if ((persona & ADDR_NO_RANDOMIZE) == 0 && getauxval(AT_SECURE) == 0 &&
        personality(persona | ADDR_NO_RANDOMIZE) != -1) {
        execv(fs::read_symlink("/proc/self/exe").c_str(), argv);
    }
    personality(persona & ~static_cast<unsigned long>(ADDR_NO_RANDOMIZE));  // for the processes that it starts
}

// The process's first stack is not copied to other ranks.
char** copy_to_heap(char** words) {
    auto& copy = *new std::vector<char*>;
    for (; *words != nullptr; ++words) copy.push_back(strdup(*words));
    copy.push_back(nullptr);
    return copy.data();
}

void run_main_on_rank_0(Start start, std::unique_ptr<Network> network, MemoryCopy& memory_copy) {
    const std::span<std::byte> stack = memory_copy.stack();
    Cluster::instance = new Cluster(std::move(network), memory_copy);
    rank_0 = getpid();
    std::atexit([] {
        if (getpid() == rank_0) delete std::exchange(Cluster::instance, nullptr);
    });
    start.argv = copy_to_heap(start.argv);
    environ = copy_to_heap(environ);
    program_invocation_name = strdup(program_invocation_name);
    program_invocation_short_name = strdup(program_invocation_short_name);

    start_of_main = &start;
    ucontext_t context{};
    getcontext(&context);
    context.uc_stack = {stack.data(), 0, stack.size()};
    makecontext(
        &context, [] { start_of_main->carry_on(); }, 0);
    setcontext(&context);
}

[[noreturn]] void start_rank(const Start& start) {
    const unsigned rank = number_in("OMPI_COMM_WORLD_RANK", 0);
    try {
        fix_addresses(start.argv);
        MemoryCopy memory_copy(rank, number_in("OMPI_COMM_WORLD_SIZE", 1));
        auto network = join_network(rank);
        setenv("TIDEMARK_MPI", "0", 1);  // A model that this one starts is not a rank.
        if (rank == 0) {
            run_main_on_rank_0(start, std::move(network), memory_copy);
            throw std::runtime_error("cannot start main");
        }
        const std::ios_base::Init streams;
        // A launcher signals every rank. Rank 0 stops the run, and needs the others for that.
        const Interruption interruption(std::chrono::seconds(3));
        // If this fails the network must stay as it is: to end it would wait for the other ranks.
        Network* joined = network.release();
        follow(*joined, memory_copy);
        delete joined;
        std::_Exit(0);
    } catch (const std::bad_alloc&) {
        complain("rank " + std::to_string(rank) + ": out of memory");
    } catch (const std::exception& failure) {
        complain("rank " + std::to_string(rank) + ": " + failure.what());
    }
    std::_Exit(status_failed);
}

}  // namespace

extern "C" int start_main(void* main, int argc, char** argv, void* a, void* b, void* c,
                          void* d) __asm__("__libc_start_main");

int start_main(void* main, int argc, char** argv, void* a, void* b, void* c, void* d) {
    const Start start{main, argc, argv, {a, b, c, d}};
    allow_many_files();
    if (is_one_rank_of_several()) start_rank(start);
    return start.carry_on();
}

}  // namespace tidemark::kernel
