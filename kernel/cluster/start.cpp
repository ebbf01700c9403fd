// The start of a process under mpirun, or of one that may be saved. It comes before the model's constructors, so that
// those too run only on rank 0, and not again in a resumed run.
#include "kernel/cluster/start.h"

#include <dlfcn.h>
#include <ucontext.h>
#include <unistd.h>

#include <iostream>

#include "common/complain.h"
#include "common/launcher.h"
#include "common/open_files.h"
#include "common/process_local.h"
#include "kernel/cluster/cluster.h"
#include "kernel/cluster/direct_stdout.h"
#include "kernel/cluster/follower.h"
#include "kernel/cluster/restart.h"
#include "kernel/execution/interruption.h"
#include "kernel/saving/saver.h"

namespace tidemark::kernel {
namespace {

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

// Rank 0's, in a process that may be saved.
struct SavingProcess {
    ProxyLink proxy;
    std::optional<MemoryCopy> memory_copy;
};
TIDEMARK_PROCESS_LOCAL SavingProcess* saving = nullptr;

// A program that links MPI itself has its own use for the ranks.
std::optional<Launch> launch_as_one_of_several() {
    const std::optional<Launch> launch = launch_of_this_process();
    const char* wanted = std::getenv("TIDEMARK_MPI");
    const bool is_off = wanted != nullptr && *wanted != '\0' && leading_number_in("TIDEMARK_MPI") == 0;
    if (!launch || launch->ranks == 1 || is_off) return std::nullopt;
    const bool links_mpi = dlsym(RTLD_DEFAULT, "MPI_Init") != nullptr;
    // This frees the loader's message now. On most ranks, the copy of rank 0's heap will take its place.
    while (dlerror() != nullptr) continue;
    return links_mpi ? std::nullopt : launch;
}

// The process's first stack is not copied to other ranks.
char** copy_to_heap(char** words) {
    auto& copy = *new std::vector<char*>;
    for (; *words != nullptr; ++words) copy.push_back(strdup(*words));
    copy.push_back(nullptr);
    return copy.data();
}

void run_main_on(std::span<std::byte> stack, Start start) {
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

void become_rank_0(std::unique_ptr<CountedNetwork> network, MemoryCopy& memory_copy) {
    Cluster::instance = new Cluster(std::move(network), memory_copy);
    rank_0 = getpid();
}

void run_main_with_ranks(const Start& start, const MemoryCopy& memory_copy) {
    std::atexit(dismiss_ranks);
    run_main_on(memory_copy.stack(), start);
}

// A model that this one starts is not a rank.
void hide_launch() { setenv("TIDEMARK_MPI", "0", 1); }

void join_through_proxy(const ExtentSet& lp_pages) {
    if (!saving->proxy.calls) return;
    hide_launch();
    const NetworkScope scope;
    const unsigned ranks = launch_of_this_process().value().ranks;
    become_rank_0(std::make_unique<CountedNetwork>(network_through(saving->proxy, ranks)), *saving->memory_copy);
    Cluster::instance->deal_slices(lp_pages);
}

// It is laid out as rank 0 even with no other, because the process that resumes it may have some.
[[noreturn]] void run_saved(const Start& start, const std::optional<Launch>& launch) {
    saving = new SavingProcess;
    if (launch) saving->proxy = start_proxy();
    if (launch && launch->launcher == Launcher::open_mpi) use_launchers_streams();
    std::exception_ptr refusal;
    try {
        Saver::start(saving->proxy);
    } catch (const std::exception&) {
        refusal = std::current_exception();
    }
    MainHeap::loaded->use_private_heap();
    saving->memory_copy.emplace(0, launch ? launch->ranks : 1);
    join_through_proxy({});
    if (refusal) std::rethrow_exception(refusal);
    run_main_with_ranks(start, *saving->memory_copy);
    throw std::runtime_error("cannot start main");
}

// Returns if the process cannot be saved. That is an error only once the options have turned out to be Tidemark's.
void start_for_saving(const Start& start, const std::optional<Launch>& launch) try {
    const char* obstacle = restart_for_saving(start.argv);
    if (obstacle == nullptr) run_saved(start, launch);
    Saver::obstacle = obstacle;
    if (!Saver::folder_to_resume().empty()) throw std::runtime_error(obstacle);
} catch (const std::exception& failure) {
    complain(failure.what());
    dismiss_ranks();
    std::_Exit(status_usage);
}

[[noreturn]] void start_rank(const Start& start, const Launch& launch) {
    const unsigned rank = launch.rank;
    try {
        restart_as_rank(start.argv);
        if (rank != 0 && MainHeap::loaded != nullptr) MainHeap::loaded->become_copy();
        std::optional<NetworkScope> scope(std::in_place);
        MemoryCopy memory_copy(rank, launch.ranks);
        auto network = std::make_unique<CountedNetwork>(join_network(rank));
        if (rank == 0 && launch.launcher == Launcher::open_mpi) use_launchers_stdout();
        scope.reset();
        hide_launch();
        if (rank == 0) {
            become_rank_0(std::move(network), memory_copy);
            run_main_with_ranks(start, memory_copy);
            throw std::runtime_error("cannot start main");
        }
        const std::ios_base::Init streams;
        // A launcher signals every rank. Rank 0 stops the run, and needs the others for that.
        const Interruption interruption(std::chrono::seconds(3));
        // If this fails the network must stay as it is: to end it would wait for the other ranks.
        CountedNetwork* joined = network.release();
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

void dismiss_ranks() {
    if (getpid() == rank_0) delete std::exchange(Cluster::instance, nullptr);
}

void rejoin_ranks(const ExtentSet& lp_pages) {
    ProxyLink present = std::move(saving->proxy);  // The old network must not use it.
    if (Cluster::instance != nullptr) Cluster::instance->abandon();
    delete std::exchange(Cluster::instance, nullptr);
    saving->proxy = std::move(present);
    saving->memory_copy->start_anew();
    join_through_proxy(lp_pages);
}

extern "C" int start_main(void* main, int argc, char** argv, void* a, void* b, void* c,
                          void* d) __asm__("__libc_start_main");

int start_main(void* main, int argc, char** argv, void* a, void* b, void* c, void* d) {
    const Start start{main, argc, argv, {a, b, c, d}};
    allow_many_files();
    const std::optional<Launch> launch = launch_as_one_of_several();
    if ((!launch || launch->rank == 0) && Saver::is_mentioned(argv)) start_for_saving(start, launch);
    if (launch) start_rank(start, *launch);
    return start.carry_on();
}

}  // namespace tidemark::kernel
