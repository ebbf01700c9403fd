#include "outputd/link/route.h"

#include <gtest/gtest.h>

#include <map>

#include "outputd/link/endpoint.h"

namespace tidemark::test {
namespace {

link::Route route_with(const std::string& variable, const std::string& value) {
    return link::route_to_collector("localhost:1", "run", {}, "/model",
                                    [&](const char* name) { return name == variable ? value.c_str() : nullptr; });
}

TEST(Endpoint, OnlyWhatNoOtherMachineCanReachIsLoopback) {
    for (const char* text : {"localhost:1", "tcp://127.0.0.1:*", "127.9.9.9:0", "tcp://[::1]:1", "ipc:///a"}) {
        EXPECT_TRUE(link::is_loopback(link::parse_endpoint(text, true))) << text;
    }
    for (const char* text : {"*:1", "0.0.0.0:1", "[::]:1", "127.0.0.1.invalid:1", "128.0.0.1:1", "eth0:1"}) {
        EXPECT_FALSE(link::is_loopback(link::parse_endpoint(text, true))) << text;
    }
}

TEST(Endpoint, AClientNeedsAHostAndAPort) {
    for (const char* text : {"", "host", "host:", ":1", "*:1", "host:*", "host:0", "host:65536", "udp://host:1",
                             "tcp://127.0.0.1:1;host:1", "ipc://"}) {
        EXPECT_THROW(link::parse_endpoint(text), std::invalid_argument) << text;
    }
}

TEST(Route, ReadsSizesAsPeopleWriteThem) {
    const std::map<std::string, std::uint64_t> sizes{
        {"0", 0}, {"4096", 4096}, {"64k", 65536}, {"1.5 MiB", 3 << 19}, {"2GB", std::uint64_t{2} << 30}};
    for (const auto& [text, size] : sizes) EXPECT_EQ(route_with("TIDEMARK_SPOOL_LIMIT", text).spool_limit, size);
    for (const char* text : {"-1", "G", "1X", "1,5G", "nan", "1e15T"}) {
        EXPECT_THROW(route_with("TIDEMARK_SPOOL_LIMIT", text), std::invalid_argument) << text;
    }
}

TEST(Route, FindsTheSpoolFromTheModelsDirectory) {
    EXPECT_EQ(route_with("TIDEMARK_SPOOL", "here").spools, "/model/here");
    EXPECT_EQ(route_with("XDG_STATE_HOME", "/state").spools, "/state/tidemark/spool");
    EXPECT_EQ(route_with("HOME", "/no/such/home").spools, "/model/tidemark-spool");
}

TEST(Route, NeedsBothKeysOrNeither) { EXPECT_THROW(route_with("TIDEMARK_KEY", "a.key"), std::invalid_argument); }

}  // namespace
}  // namespace tidemark::test
