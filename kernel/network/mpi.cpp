// The Network on MPI. A failed call ends the job, which is MPI's default.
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
#include <string_view>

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

// On one node only shared memory is of use, and probing for network cards would take most of the start-up.
void prefer_shared_memory() {
    const char* here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    const char* all = std::getenv("OMPI_COMM_WORLD_SIZE");
    if (here == nullptr || all == nullptr || std::string_view(here) != all) return;
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self,vader,tcp", 0);
}

unsigned long number_in(const char* variable) {
    const char* text = std::getenv(variable);
    return text == nullptr ? 0 : std::strtoul(text, nullptr, 10);
}

// Open MPI's segments are sparse files, so a /dev/shm that fills up later would end a rank with SIGBUS.
void avoid_small_shared_memory() {
    constexpr std::size_t for_each_rank = std::size_t{8} << 20;
    struct statvfs room {};
    const char* elsewhere = std::getenv("OMPI_FILE_LOCATION");  // which mpirun removes
    if (elsewhere != nullptr && statvfs("/dev/shm", &room) == 0 &&
        room.f_bavail * room.f_frsize < number_in("OMPI_COMM_WORLD_LOCAL_SIZE") * for_each_rank) {
        setenv("OMPI_MCA_btl_vader_backing_directory", elsewhere, 0);
    }
}

// Open MPI's segments have names, which stay if mpirun is killed too. Once every rank has mapped all those of its
// node, the names have no use. Returns this rank's, which it has removed, or nothing.
std::string unlink_own_segment() {
    std::set<std::string> segments;
    std::ifstream maps("/proc/self/maps");
    for (std::string line; std::getline(maps, line);) {
        if (line.find("/vader_segment.") != line.npos) segments.insert(line.substr(line.find('/')));
    }
    int mapped_all = segments.size() == number_in("OMPI_COMM_WORLD_LOCAL_SIZE") || segments.empty() ? 1 : 0;
    MPI_Request request{};
    MPI_Iallreduce(MPI_IN_PLACE, &mapped_all, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD, &request);
    wait_for(request);
    const std::string ending = '.' + std::to_string(number_in("OMPI_COMM_WORLD_LOCAL_RANK"));
    for (const std::string& path : segments) {
        if (mapped_all == 1 && path.ends_with(ending) && unlink(path.c_str()) == 0) return path;
    }
    return {};
}

class Mpi final : public Network {
public:
    Mpi() {
        prefer_shared_memory();
        avoid_small_shared_memory();
        setenv("OMPI_MCA_opal_signal", "", 0);  // A crash must look as it does in the sequential run.
        int provided = 0;
        MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
        MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
        MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
        segment_ = unlink_own_segment();
    }
    ~Mpi() override {
        // Open MPI complains unless it can remove the name itself.
        if (!segment_.empty()) mknod(segment_.c_str(), S_IFREG | S_IRUSR, 0);
        MPI_Finalize();
    }
    Mpi(const Mpi&) = delete;
    Mpi& operator=(const Mpi&) = delete;

    unsigned rank() const override { return static_cast<unsigned>(rank_); }
    unsigned ranks() const override { return static_cast<unsigned>(ranks_); }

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

extern "C" [[gnu::visibility("default")]] Network* tidemark_join_network_1() { return new Mpi; }

}  // namespace tidemark::kernel
