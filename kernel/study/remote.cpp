#include "kernel/study/remote.h"

#include <fcntl.h>

#include <fstream>
#include <list>
#include <sstream>

#include "common/spawn.h"
#include "common/variables.h"
#include "kernel/base/backoff.h"
#include "kernel/study/bytes.h"

namespace tidemark::kernel {
namespace {

constexpr char remote_variable[] = "TIDEMARK_REMOTE_RUN";
constexpr std::uint64_t no_run = UINT64_MAX;  // ends the service, and answers that it has ended

struct RemoteSetup {
    Capture capture;
    std::uint64_t seed;
    std::vector<std::string> environment;

    static auto fields(auto& self) { return std::tie(self.capture, self.seed, self.environment); }
};

Network::Bytes network_bytes(std::string_view text) {
    const auto bytes = std::as_bytes(std::span(text));
    return {bytes.begin(), bytes.end()};
}
std::string_view text_in(const Network::Bytes& bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

void post_text(Network& network, unsigned to, std::string_view text) {
    Network::Bytes bytes = network_bytes(text);
    network.post(to, bytes);
}

[[noreturn]] void start_program(RemoteSetup setup, std::uint64_t run, const ReplicationEnds& ends, int nowhere,
                                std::vector<std::string> words) {
    std::ostringstream value;
    value << remote_variable << '=' << run << ' ' << setup.seed << ' ' << ends.out << ' ' << ends.err << ' '
          << ends.socket << ' ' << ends.by_lines;
    setup.environment.push_back(value.str());
    for (const int end : {ends.out, ends.err, ends.socket}) fcntl(end, F_SETFD, 0);
    dup3(nowhere, STDOUT_FILENO, 0);
    dup3(nowhere, STDERR_FILENO, 0);
    execve("/proc/self/exe", argv_of(words).data(), argv_of(setup.environment).data());
    std::_Exit(1);
}

class Server {
public:
    explicit Server(Network& network) : network_(network) {
        Network::Bytes bytes;
        network.receive(0, bytes);
        from_bytes(text_in(bytes), setup_);
        std::ifstream command("/proc/self/cmdline");
        for (std::string word; std::getline(command, word, '\0');) words_.push_back(word);
    }

    void serve() {
        while (take_orders()) {
            std::vector<pollfd> descriptors;
            for (const Running& one : running_) one.replication.watch(descriptors, true);
            ::poll(descriptors.data(), descriptors.size(), 1);
            std::erase_if(running_, [](const Running& one) { return one.is_answered; });
            for (Running& one : running_) attend(one);
            network_.all_delivered();
        }
        running_.clear();
        answer(no_run, nullptr);
        for (Backoff backoff; !network_.all_delivered();) backoff.wait();
    }

private:
    struct Running {
        Running(std::uint64_t its_run, const Capture& capture, const std::vector<int>& inherited)
            : run(its_run), replication(capture, &inherited) {}

        std::uint64_t run;
        Replication replication;
        bool is_answered = false;
    };

    bool take_orders() {
        for (Network::Bytes bytes; network_.poll(bytes);) {
            std::uint64_t run = 0;
            from_bytes(text_in(bytes), run);
            if (run == no_run) return false;
            Replication& started = running_.emplace_back(run, setup_.capture, std::vector{STDIN_FILENO}).replication;
            if (started.ends()) start_program(setup_, run, *started.ends(), nowhere_.get(), words_);
            started.expect_program();
        }
        return true;
    }

    void attend(Running& one) {
        constexpr std::size_t most_output = std::size_t{256} << 20;
        one.replication.attend(true);
        const Yield& yield = one.replication.yield();
        const bool is_stuck =
            !yield.waited_for.empty() || yield.output[0].size() + yield.output[1].size() > most_output;
        one.is_answered = is_stuck || one.replication.is_over();
        if (one.is_answered) answer(one.run, !is_stuck && yield.status == 0 ? &yield : nullptr);
    }

    void answer(std::uint64_t run, const Yield* yield) {
        post_text(network_, 0, to_bytes(network_.rank(), run, yield != nullptr, yield != nullptr ? *yield : Yield{}));
    }

    Network& network_;
    RemoteSetup setup_{};
    std::vector<std::string> words_;
    const Descriptor nowhere_{open("/dev/null", O_WRONLY | O_CLOEXEC)};
    std::list<Running> running_;
};

}  // namespace

std::optional<RemoteRun> adopt_remote_run() {
    std::istringstream value(environment_variable(remote_variable));
    value.imbue(std::locale::classic());
    RemoteRun remote{};
    ReplicationEnds ends;
    if (!(value >> remote.run >> remote.seed >> ends.out >> ends.err >> ends.socket >> ends.by_lines))
        return std::nullopt;
    unsetenv(remote_variable);
    ends.adopt();
    return remote;
}

void serve_replications(Network& network) { Server(network).serve(); }

RemoteRanks::RemoteRanks(Network& network, std::vector<std::uint32_t> slots, const Capture& capture, std::uint64_t seed)
    : network_(network), free_slots_(std::move(slots)) {
    RemoteSetup setup{capture, seed, {}};
    for (char** entry = environ; *entry != nullptr; ++entry) setup.environment.emplace_back(*entry);
    for (unsigned rank = 1; rank < network.ranks(); ++rank) network.send(rank, network_bytes(to_bytes(setup)));
}

RemoteRanks::~RemoteRanks() {
    if (getpid() != process_) return;
    for (unsigned rank = 1; rank < network_.ranks(); ++rank) post_text(network_, rank, to_bytes(no_run));
    Backoff backoff;
    for (unsigned serving = network_.ranks() - 1; serving != 0 || !network_.all_delivered(); backoff.wait()) {
        if (const std::optional<Answer> answer = poll(); answer && answer->run == no_run) --serving;
    }
}

bool RemoteRanks::start(std::uint64_t run) {
    const auto most_free = std::max_element(free_slots_.begin() + 1, free_slots_.end());
    if (*most_free == 0) return false;
    --*most_free;
    post_text(network_, static_cast<unsigned>(most_free - free_slots_.begin()), to_bytes(run));
    return true;
}

std::optional<RemoteRanks::Answer> RemoteRanks::poll() {
    Network::Bytes bytes;
    if (!network_.poll(bytes)) return std::nullopt;
    unsigned rank = 0;
    bool stands = false;
    Answer answer{0, Yield{}};
    from_bytes(text_in(bytes), rank, answer.run, stands, *answer.yield);
    ++free_slots_[rank];
    answer.yield->status = 0;
    if (!stands) answer.yield.reset();
    return answer;
}

}  // namespace tidemark::kernel
