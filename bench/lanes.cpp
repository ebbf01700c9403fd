// Usage: lanes DAEMON LANES > FILE
//
// Fills the lanes of a device with lines like those of `printing`, and only then lets a daemon see it. So the daemon is
// fed as by that many workers. It says on stderr how many lines there were, and how many seconds the daemon took.
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>

#include <deque>
#include <random>
#include <thread>

#include "shm/control.h"
#include "shm/lane.h"
#include "shm/plan.h"

namespace {

using namespace tidemark;
using shm::Kind;
using shm::Signal;

constexpr shm::LaneSizes full_size{.first = shm::LaneSizes{}.cap};
constexpr std::size_t lines_a_lane = 10'000;

void never_full(unsigned /*waits*/) { throw std::logic_error("a lane is full"); }

void fill(std::deque<shm::LaneWriter>& lanes) {
    constexpr std::uint64_t lps_a_lane = 128;
    std::mt19937_64 random(1);
    double time = 100;
    for (std::uint64_t serial = 1; serial <= lines_a_lane * lanes.size(); ++serial) {
        time += std::exponential_distribution(3000.0)(random);
        const std::uint64_t lp = random() % (lps_a_lane * lanes.size());
        const std::string text =
            fmt::format("t={:.9f} lp={} from={} events={}\n", time, lp, random() % 8192, serial % 1000);
        lanes[lp / lps_a_lane].write({.time = time, .lp = lp, .serial = shm::Serial{serial}}, shm::bytes_in(text));
    }
    for (shm::LaneWriter& lane : lanes) lane.write({.time = time + 1, .kind = Kind::commit});
}

pid_t start_daemon(char* path, const Descriptor& socket) {
    std::string mode = "--private";
    const std::array<char*, 3> arguments{path, mode.data(), nullptr};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, socket.get(), shm::daemon_socket);
    pid_t daemon = 0;
    const int error = posix_spawn(&daemon, path, &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error != 0) throw_errno(std::string("cannot start ") + path, error);
    std::this_thread::sleep_for(std::chrono::milliseconds(50));  // Its start is not to be timed.
    return daemon;
}

void await_answer(const shm::Control& control) {
    for (auto message = control.receive(); message; message = control.receive()) {
        if (message->envelope.signal == Signal::done) return;
    }
    throw std::runtime_error("the daemon has failed");
}

}  // namespace

int main(int argc, char** argv) try {
    if (argc != 3) throw std::invalid_argument("usage: lanes DAEMON LANES > FILE");
    shm::Device device;
    shm::LaneWriter direct(device, never_full);
    std::deque<shm::LaneWriter> lanes;
    while (lanes.size() < std::stoul(argv[2])) lanes.emplace_back(device, never_full, full_size);
    fill(lanes);
    direct.write({.stream = shm::standard_output, .kind = Kind::lend},
                 shm::bytes_of(shm::BufferState{shm::Buffering::full, 0, 0}));
    direct.write({.kind = Kind::detach});
    auto [near, far] = shm::Control::make_sockets();
    const shm::Control control(std::move(near));
    const pid_t daemon = start_daemon(argv[1], std::exchange(far, {}));

    const auto began = std::chrono::steady_clock::now();
    const shm::Introduction introduction{.invitation = {}, .file_size_limit = UINT64_MAX};
    control.send({Signal::hello, {}, shm::format_version}, device.descriptor(), shm::bytes_in(introduction.encode()));
    control.send({Signal::loan}, STDOUT_FILENO);
    await_answer(control);
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
    control.hang_up();
    waitpid(daemon, nullptr, 0);
    fmt::print(stderr, "{} {}\n", device.counts().records_committed, seconds.count());
    return 0;
} catch (const std::exception& failure) {
    std::fprintf(stderr, "lanes: %s\n", failure.what());
    return 1;
}
