#include "outputd/collector/collector.h"

#include <poll.h>
#include <spdlog/spdlog.h>

#include <climits>

namespace tidemark::collector {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;
using link::Refused;
using link::State;

constexpr auto retry_period = 2s;
constexpr auto longest_wait = 1s;
constexpr int tick_ms = 100;
constexpr std::size_t runs_a_listing = 256;

Descriptor claim(const fs::path& folder) {
    std::error_code failure;
    fs::create_directories(folder, failure);
    if (failure) throw std::system_error(failure, "cannot make the folder " + folder.string());
    if (access(folder.c_str(), W_OK) != 0) throw_errno("cannot write to " + folder.string());
    Descriptor lock = link::try_lock(folder);
    if (!lock) throw std::runtime_error("another collector is using " + folder.string());
    return lock;
}

void check_name(const std::string& name) try {
    link::check_run_name(name);
} catch (const std::invalid_argument& fault) {
    throw Refused(fault.what());
}

}  // namespace

Collector::Collector(std::string_view endpoint, std::optional<link::ServerKeys> keys, const fs::path& folder,
                     Clock::duration patience, std::uint64_t quota)
    : listener_(endpoint, std::move(keys)),
      folder_(fs::absolute(folder)),
      lock_(claim(folder)),
      patience_(patience),
      quota_(quota) {
    for (const auto& entry : fs::directory_iterator(folder_)) {
        const std::string name = entry.path().filename();
        if (!name.starts_with('.')) find(name);
    }
}

void Collector::serve(int stop) {
    std::array<pollfd, 2> watched{{{stop, POLLIN, 0}, {listener_.descriptor(), POLLIN, 0}}};
    while (watched[0].revents == 0) {
        // All that came during the last fsync shares the next one.
        listener_.receive([this](const link::Peer& peer, const link::Message& message) { handle(peer, message); });
        const bool busy = work();
        std::erase_if(readers_, [this](const auto& reader) { return answer(reader.first, reader.second); });
        const int timeout = busy || listener_.has_input() ? 0 : awake_.empty() && readers_.empty() ? -1 : tick_ms;
        if (poll(watched.data(), watched.size(), timeout) < 0 && errno != EINTR) throw_errno("cannot poll");
    }
}

void Collector::handle(const link::Peer& peer, const link::Message& message) {
    if (const auto* batch = std::get_if<link::Batch>(&message)) {
        take(peer, *batch);
    } else if (const auto* request = std::get_if<link::Read>(&message)) {
        check_name(request->run);
        if (request->stream.size() > PATH_MAX) throw Refused("the name of the stream is too long");
        readers_[peer] = {*request, Clock::now() + (request->wait ? longest_wait : 0s)};
    } else if (const auto* listing = std::get_if<link::List>(&message)) {
        listener_.send(peer, list(*listing));
    } else {
        throw link::Malformed("a message goes the wrong way");
    }
}

void Collector::take(const link::Peer& peer, const link::Batch& batch) {
    const std::string& name = batch.sender.run;
    check_name(name);
    if (find(name) == nullptr) {
        // A message that will be refused must not claim a name.
        link::ReceiveWindow().take(peer, batch);
        try {
            Run::create(folder_ / name, batch.sender);
        } catch (const std::system_error& failure) {
            throw Refused("it cannot make the run's folder: " + failure.code().message());
        }
        spdlog::info("{} begins", name);
    }
    Run* run = usable(name);
    if (run == nullptr) throw Refused("the run's folder has gone");
    if (!batch.entries.empty() && run->size() >= quota_) throw Refused("it has used up the collector's --quota");
    try {
        run->take(peer, batch);
        awake_.insert(name);
    } catch (const std::system_error& failure) {
        set_aside(name, failure);
        throw Refused(failure.what());
    }
}

bool Collector::work() {
    bool busy = false;
    for (const std::string& name : std::exchange(awake_, {})) {
        Run& run = *runs_.at(name).run;
        try {
            run.work(listener_);
            busy |= run.busy();
            if (!run.resting()) awake_.insert(name);
        } catch (const std::exception& failure) {
            set_aside(name, failure);
        }
    }
    return busy;
}

// False if the reader goes on waiting.
bool Collector::answer(const link::Peer& peer, const Waiting& waiting) {
    // A follower outlasts a full disk as it does a restart: it asks again.
    const Slot* slot = find(waiting.read.run);
    if (waiting.read.wait && slot != nullptr && !slot->run && slot->may_pass) return true;
    try {
        const link::Piece piece = read(waiting.read);
        const bool ended = piece.run.state == State::finished || piece.run.state == State::failed;
        const bool news = ended || !piece.bytes.empty() || piece.generation != waiting.read.generation;
        if (!news && Clock::now() < waiting.until) return false;
        listener_.send(peer, piece);
    } catch (const std::exception& failure) {
        listener_.send(peer, link::Refusal{failure.what()});
    }
    return true;
}

link::Piece Collector::read(const link::Read& request) {
    link::Piece piece;
    piece.request = request.request;
    piece.now = microseconds_now();
    const Run* run = usable(request.run);
    if (run == nullptr) return piece;
    piece.run = run->summary();
    const Streams::File* file = run->streams().find(request.stream);
    if (file == nullptr) return piece;
    piece.generation = file->generation;
    piece.stream_size = file->size;
    if (request.generation != file->generation) return piece;
    piece.bytes = run->streams().read(*file, request.offset, std::min(request.size, link::max_read_size));
    return piece;
}

link::Listing Collector::list(const link::List& request) {
    link::Listing listing{request.request, {}};
    for (auto next = runs_.upper_bound(request.after); next != runs_.end() && listing.runs.size() < runs_a_listing;) {
        const std::string name = (next++)->first;
        const Slot* slot = find(name);
        if (slot == nullptr) continue;
        listing.runs.push_back(slot->run ? slot->run->summary() : link::Summary{name, State::failed, 0, slot->trouble});
    }
    return listing;
}

void Collector::load(const std::string& name) {
    try {
        const auto& run = runs_[name].run = std::make_unique<Run>(folder_ / name, patience_);
        if (!run->resting()) awake_.insert(name);
    } catch (const std::exception& failure) {
        set_aside(name, failure);
    }
}

void Collector::set_aside(const std::string& name, const std::exception& cause) {
    Slot& slot = runs_[name];
    const std::string trouble = std::string(cause.what()).substr(0, link::max_text_size);
    if (slot.trouble != trouble) spdlog::warn("{} must wait: {}", name, trouble);
    slot = {nullptr, trouble, Clock::now() + retry_period, dynamic_cast<const std::system_error*>(&cause) != nullptr};
    awake_.erase(name);
}

// The folder decides what exists: to free a name, one deletes or moves the run.
Collector::Slot* Collector::find(const std::string& name) {
    if (!Run::exists(folder_ / name)) {
        runs_.erase(name);
        awake_.erase(name);
        return nullptr;
    }
    Slot& slot = runs_[name];
    if (!slot.run && Clock::now() >= slot.retry) load(name);
    return &slot;
}

Run* Collector::usable(const std::string& name) {
    const Slot* slot = find(name);
    if (slot != nullptr && !slot->run) throw Refused(slot->trouble);
    return slot == nullptr ? nullptr : slot->run.get();
}

}  // namespace tidemark::collector
