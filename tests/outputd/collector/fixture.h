// A real collector on a loopback address of its own, and senders for it.
#pragma once

#include <arpa/inet.h>

#include <list>
#include <nlohmann/json.hpp>

#include "../link/records.h"
#include "support/outcome.h"

namespace tidemark::test {

// No other test has this address, so the port stays free while the collector is down.
inline std::string private_endpoint() {
    sockaddr_in address{AF_INET, 0, {htonl((127U << 24) + (1U << 23) + static_cast<unsigned>(getpid()))}, {}};
    socklen_t size = sizeof address;
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    const Descriptor probe(socket(AF_INET, SOCK_STREAM, 0));
    if (bind(probe.get(), generic, size) != 0 || getsockname(probe.get(), generic, &size) != 0) throw_errno("no port");
    return std::string("tcp://") + inet_ntoa(address.sin_addr) + ":" + std::to_string(ntohs(address.sin_port));
}

inline Command tool(std::vector<std::string> words) {
    words.insert(words.begin(), built("bin/tidemark"));
    return {words};
}

class CollectorTest : public testing::Test {
protected:
    void start() {
        collector_.emplace(command_);
        ASSERT_TRUE(eventually([&] { return !collector_->err().empty(); }));
    }
    void start_with(const std::vector<std::string>& options) {
        command_.words.insert(command_.words.end(), options.begin(), options.end());
        start();
    }
    // With SIGKILL.
    void kill_collector() { collector_.reset(); }

    link::Route route(const std::string& name) const {
        return {.endpoints = {endpoint_}, .run = name, .run_token = link::random_token(), .spools = spools_};
    }
    link::Uplink& sender(const link::Route& to, std::size_t source = 0, std::size_t sources = 1) {
        return senders_.emplace_back(to, source, sources);
    }
    void service() {
        for (link::Uplink& uplink : senders_) uplink.service();
    }
    bool until(const std::function<bool()>& condition) {
        return eventually([&] { return service(), condition(); });
    }
    bool all_delivered() {
        return until([&] { return std::ranges::all_of(senders_, &link::Uplink::delivered); });
    }
    void send_whole_run(const link::Route& to, const std::string& text, const link::Ending& ending = {}) {
        link::Uplink& uplink = sender(to);
        for (std::size_t at = 0; at < text.size(); at += 1000) uplink.add(*line(text.substr(at, 1000)));
        uplink.finish(ending);
        ASSERT_TRUE(all_delivered());
    }
    // What the collector says when it turns the newest sender down.
    std::string refusal() {
        try {
            until([&] { return senders_.back().delivered() || senders_.back().trouble().find("refuses") != npos; });
        } catch (const std::runtime_error& failure) {
            senders_.pop_back();
            return failure.what();
        }
        std::string trouble = senders_.back().trouble();
        senders_.pop_back();
        return trouble;
    }

    Command reader(std::vector<std::string> words) const {
        words.insert(words.begin() + 1, {"--from", endpoint_});
        return tool(words);
    }
    nlohmann::json listed(const std::string& name) const {
        for (const auto& entry : nlohmann::json::parse(run(reader({"runs", "--json"})).out)) {
            if (entry.at("name") == name) return entry;
        }
        return nlohmann::json::object();
    }
    std::string stored(const std::string& path) const { return read_file(runs_ / path); }

    static constexpr auto npos = std::string::npos;
    Folder folder_;
    fs::path runs_ = folder_ / "runs";
    fs::path spools_ = folder_ / "the spools";
    std::string endpoint_ = private_endpoint();
    Command command_ = tool({"collect", "--listen", endpoint_, "--dir", runs_});
    std::optional<Process> collector_;
    std::list<link::Uplink> senders_;
};

}  // namespace tidemark::test
