// The Network on MPI. A failed call ends the job, which is MPI's default.
#include <mpi.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <deque>
#include <string_view>

#include "kernel/network/network.h"
#include "kernel/schedulers/backoff.h"

namespace tidemark::kernel {
namespace {

enum Tag : int { waited, posted };

// On one node only shared memory is of use, and probing for network cards would take most of the start-up.
void prefer_shared_memory() {
    const char* here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    const char* all = std::getenv("OMPI_COMM_WORLD_SIZE");
    if (here == nullptr || all == nullptr || std::string_view(here) != all) return;
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self,vader,tcp", 0);
}

class Mpi final : public Network {
public:
    Mpi() {
        prefer_shared_memory();
        setenv("OMPI_MCA_opal_signal", "", 0);  // A crash must look as it does in the sequential run.
        int provided = 0;
        MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
        MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
        MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
    }
    ~Mpi() override { MPI_Finalize(); }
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

    static bool is_done(MPI_Request& request) {
        int done = 0;
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
        return done != 0;
    }

    // MPI's own waits spin.
    static void wait_for(MPI_Request& request) {
        for (Backoff backoff; !is_done(request);) backoff.wait();
    }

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
    std::deque<Posted> posted_;
    std::vector<Bytes> spare_;
};

}  // namespace

extern "C" [[gnu::visibility("default")]] Network* tidemark_join_network_1() { return new Mpi; }

}  // namespace tidemark::kernel
