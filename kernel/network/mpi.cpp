// The Network on MPI. A failed call ends the job, which is MPI's default.
#include <cxxabi.h>
#include <link.h>
#include <mpi.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <set>
#include <span>
#include <stdexcept>
#include <string_view>

#include "common/launcher.h"
#include "kernel/base/address.h"
#include "kernel/base/backoff.h"
#include "kernel/network/network.h"

namespace tidemark::kernel {
namespace {

enum Tag : int { waited, posted };

bool is_done(MPI_Request& request) {
    int done = 0;
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done != 0;
}

// MPI's own waits spin.
void wait_for(MPI_Request& request) {
    for (Backoff backoff; !is_done(request);) backoff.wait();
}

#ifdef OPEN_MPI
constexpr int open_mpi_version = OMPI_MAJOR_VERSION;
#else
constexpr int open_mpi_version = 0;
#endif

// Open MPI's name for its transport through shared memory, and the size of its segment for each rank.
const std::string shared_transport = open_mpi_version >= 5 ? "sm" : "vader";
constexpr std::size_t segment_size = std::size_t{open_mpi_version >= 5 ? 16 : 4} << 20;

bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

// If another rank failed first, the launcher would kill rank 0 before it had said why.
[[noreturn]] void refuse(const Launch& launch, const std::string& cause) {
    if (launch.rank != 0) std::_Exit(0);
    throw std::runtime_error(cause);
}

[[noreturn]] void refuse_launcher(const Launch& launch) {
    constexpr std::array launchers{"Open MPI's mpirun", "a PMI launcher, such as MPICH's mpiexec,", "srun"};
    const bool is_slurm = launch.launcher == Launcher::slurm || is_set("SLURM_PMI2_SRUN_PORT");
    refuse(launch, std::string(is_slurm ? "srun" : launchers.at(static_cast<std::size_t>(launch.launcher))) +
                       " has started " + std::to_string(launch.ranks) +
                       " tasks that this Tidemark's MPI cannot join; use " +
                       (open_mpi_version != 0 ? "Open MPI's mpirun or `srun --mpi=pmix`"
                                              : "the mpiexec of the MPI that it was built with or `srun --mpi=pmi2`") +
                       ", or set TIDEMARK_MPI=0 for independent runs");
}

// With a launcher that it cannot talk to, MPI would abort with a page of text, or start as the only rank.
bool may_suit(const Launch& launch) {
    const bool knows_pmix = open_mpi_version != 0 || dlsym(RTLD_DEFAULT, "PMIx_Init") != nullptr;
    if ((knows_pmix && is_set("PMIX_RANK")) || is_set("FLUX_JOB_ID")) return true;
    return launch.launcher == (open_mpi_version != 0 ? Launcher::open_mpi : Launcher::pmi);
}

// On one node only shared memory is of use, and probing for network cards would take most of the start-up.
void prefer_shared_memory(const Launch& launch) {
    if (launch.ranks_on_node != launch.ranks || is_set("OMPI_MCA_pml")) return;
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", ("self," + shared_transport + ",tcp").c_str(), 0);
}

// Open MPI's segments are sparse files, so a /dev/shm that fills up later would end a rank with SIGBUS.
void avoid_small_shared_memory(const Launch& launch) {
    struct statvfs room {};
    const char* elsewhere = std::getenv("OMPI_FILE_LOCATION");  // which mpirun removes
    if (elsewhere != nullptr && statvfs("/dev/shm", &room) == 0 &&
        room.f_bavail * room.f_frsize < 2 * segment_size * launch.ranks_on_node) {
        setenv(("OMPI_MCA_btl_" + shared_transport + "_backing_directory").c_str(), elsewhere, 0);
    }
}

// Open MPI's segments have names, which stay if mpirun is killed too. Once every rank has mapped all those of its
// node, the names have no use. Returns this rank's, which it has removed, or nothing.
std::string unlink_own_segment(const Launch& launch) {
    std::set<std::string> segments;
    std::ifstream maps("/proc/self/maps");
    for (std::string line; std::getline(maps, line);) {
        if (line.find('/' + shared_transport + "_segment.") != line.npos) segments.insert(line.substr(line.find('/')));
    }
    int mapped_all = segments.size() == launch.ranks_on_node || segments.empty() ? 1 : 0;
    MPI_Request request{};
    MPI_Iallreduce(MPI_IN_PLACE, &mapped_all, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD, &request);
    wait_for(request);
    const char* local_rank = launch.launcher == Launcher::open_mpi ? "OMPI_COMM_WORLD_LOCAL_RANK" : "SLURM_LOCALID";
    const std::string ending = '.' + std::to_string(leading_number_in(local_rank));
    for (const std::string& path : segments) {
        if (mapped_all == 1 && path.ends_with(ending) && unlink(path.c_str()) == 0) return path;
    }
    return {};
}

// MPICH takes leave of its launcher in an exit handler, and a rank may end without those. A library's handlers are
// registered under the address of a word in it that points to itself.
void finalise() {
    MPI_Finalize();
    if (open_mpi_version != 0) return;
    const auto run_handlers = [](dl_phdr_info* object, std::size_t /*size*/, void* /*closure*/) {
        if (std::string_view(object->dlpi_name).find("/libmpi") == std::string_view::npos) return 0;
        for (const ElfW(Phdr) & header : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
            if (header.p_type != PT_LOAD || (header.p_flags & PF_W) == 0) continue;
            const Address begin = object->dlpi_addr + header.p_vaddr;
            for (Address at = word_of(begin); at + word_size <= begin + header.p_filesz; at += word_size) {
                if (word_at(at) == at) abi::__cxa_finalize(bytes_at(at));
            }
        }
        return 0;
    };
    dl_iterate_phdr(run_handlers, nullptr);
}

class Mpi final : public Network {
public:
    explicit Mpi(const Launch& launch) {
        if (!may_suit(launch)) refuse_launcher(launch);
        prefer_shared_memory(launch);
        avoid_small_shared_memory(launch);
        setenv("OMPI_MCA_opal_signal", "", 0);  // A crash must look as it does in the sequential run.
        int provided = 0;
        MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
        MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
        MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
        const bool has_all_ranks = ranks() == launch.ranks && rank() == launch.rank;
        if (!has_all_ranks || provided < MPI_THREAD_SERIALIZED) {
            finalise();
            if (!has_all_ranks) refuse_launcher(launch);
            refuse(launch, "this MPI lets only one thread call it, and Tidemark needs MPI_THREAD_SERIALIZED");
        }
        segment_ = unlink_own_segment(launch);
    }
    ~Mpi() override {
        // Open MPI complains unless it can remove the name itself.
        if (!segment_.empty()) mknod(segment_.c_str(), S_IFREG | S_IRUSR, 0);
        finalise();
    }
    Mpi(const Mpi&) = delete;
    Mpi& operator=(const Mpi&) = delete;

    unsigned rank() const final { return static_cast<unsigned>(rank_); }
    unsigned ranks() const final { return static_cast<unsigned>(ranks_); }

    void send(unsigned to, const Bytes& bytes) override {
        MPI_Request request{};
        MPI_Isend(bytes.data(), count_of(bytes), MPI_BYTE, static_cast<int>(to), waited, MPI_COMM_WORLD, &request);
        wait_for(request);
    }

    void receive(unsigned from, Bytes& bytes) override {
        for (Backoff backoff; !take(static_cast<int>(from), waited, bytes);) backoff.wait();
    }

    void broadcast(Bytes& bytes) override {
        int count = count_of(bytes);
        MPI_Request request{};
        MPI_Ibcast(&count, 1, MPI_INT, 0, MPI_COMM_WORLD, &request);
        wait_for(request);
        bytes.resize(static_cast<std::size_t>(count));
        MPI_Ibcast(bytes.data(), count, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
        wait_for(request);
    }

    void post(unsigned to, Bytes& bytes) override {
        all_delivered();
        Posted& sent = posted_.emplace_back();
        sent.bytes.swap(bytes);
        MPI_Isend(sent.bytes.data(), count_of(sent.bytes), MPI_BYTE, static_cast<int>(to), posted, MPI_COMM_WORLD,
                  &sent.request);
        if (spare_.empty()) return;
        bytes.swap(spare_.back());
        spare_.pop_back();
    }

    bool poll(Bytes& bytes) override { return take(MPI_ANY_SOURCE, posted, bytes); }

    bool all_delivered() override {
        for (; !posted_.empty() && is_done(posted_.front().request); posted_.pop_front())
            spare_.emplace_back(std::move(posted_.front().bytes)).clear();
        return posted_.empty();
    }

private:
    struct Posted {
        Bytes bytes;
        MPI_Request request{};
    };

    static int count_of(const Bytes& bytes) { return static_cast<int>(bytes.size()); }

    static bool take(int from, Tag tag, Bytes& bytes) {
        int found = 0;
        MPI_Message message{};
        MPI_Status status{};
        MPI_Improbe(from, tag, MPI_COMM_WORLD, &found, &message, &status);
        if (found == 0) return false;
        int count = 0;
        MPI_Get_count(&status, MPI_BYTE, &count);
        bytes.resize(static_cast<std::size_t>(count));
        MPI_Request request{};
        MPI_Imrecv(bytes.data(), count, MPI_BYTE, &message, &request);
        wait_for(request);
        return true;
    }

    int rank_ = 0;
    int ranks_ = 0;
    std::string segment_;
    std::deque<Posted> posted_;
    std::vector<Bytes> spare_;
};

}  // namespace

extern "C" [[gnu::visibility("default")]] Network* tidemark_join_network_1() {
    return new Mpi(launch_of_this_process().value());
}

}  // namespace tidemark::kernel
