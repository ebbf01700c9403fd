#include "outputd/collector/collector.h"

#include <poll.h>

#include <climits>

#include "outputd/batches/memory.h"

namespace tidemark::collector {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;
using link::Refused;

constexpr auto tending_period = 1s;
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

}  // namespace

Collector::Collector(std::string_view endpoint, std::optional<link::ServerKeys> keys, const fs::path& folder,
                     const Limits& limits)
    : listener_(endpoint, std::move(keys)),
      folder_(fs::absolute(folder)),
      lock_(claim(folder)),
      store_{listener_, limits} {
    batches::keep_memory();
    Run::clear_leftovers(folder_);
    for (const fs::path& entry : fs::directory_iterator(folder_)) {
        if (const std::string name = entry.filename(); !name.starts_with('.'))
            servers_.try_emplace(name, entry, store_).first->second.load_now();
    }
}

void Collector::serve(int stop) {
    std::array<pollfd, 2> watched{{{stop, POLLIN, 0}, {listener_.descriptor(), POLLIN, 0}}};
    for (Clock::time_point tended{}; watched[0].revents == 0;) {
        listener_.receive([this](const link::Peer& peer, const link::Message& message) { handle(peer, message); });
        if (const auto now = Clock::now(); now - tended >= tending_period) {
            for (auto next = servers_.begin(); next != servers_.end();)
                next = next->second.tend() ? std::next(next) : servers_.erase(next);
            tended = now;
        }
        const int timeout = listener_.has_input() ? 0 : servers_.empty() ? -1 : static_cast<int>(tending_period / 1ms);
        if (poll(watched.data(), watched.size(), timeout) < 0 && errno != EINTR) throw_errno("cannot poll");
    }
}

void Collector::handle(const link::Peer& peer, const link::Message& message) {
    const auto to_server = [&](const auto& body) {
        if constexpr (requires { body.stream; }) {
            if (body.stream.size() > PATH_MAX) throw Refused("the name of the stream is too long");
        }
        if constexpr (requires { body.sender; }) {
            server_of(body.sender.run).post(peer, message);
        } else if constexpr (requires { body.run.size(); }) {
            server_of(body.run).post(peer, message);
        } else {
            throw link::Malformed("a message goes the wrong way");
        }
    };
    const auto* listing = std::get_if<link::List>(&message);
    listing != nullptr ? static_cast<void>(listener_.send(peer, list(*listing))) : std::visit(to_server, message);
}

RunServer& Collector::server_of(const std::string& name) try {
    if (const auto known = servers_.find(name); known != servers_.end()) return known->second;
    link::check_run_name(name);
    return servers_.try_emplace(name, folder_ / name, store_).first->second;
} catch (const std::invalid_argument& fault) {
    throw Refused(fault.what());
}

link::Listing Collector::list(const link::List& request) {
    link::Listing listing{request.request, {}};
    for (auto next = servers_.upper_bound(request.after);
         next != servers_.end() && listing.runs.size() < runs_a_listing; ++next) {
        if (auto summary = next->second.summary()) listing.runs.push_back(std::move(*summary));
    }
    return listing;
}

}  // namespace tidemark::collector
