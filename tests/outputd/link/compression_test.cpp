#include "outputd/batches/compression.h"

#include <gmock/gmock.h>

#include <thread>

#include "outputd/link/listener.h"
#include "records.h"
#include "support/process.h"

namespace tidemark::test {
namespace {

// A receiver that takes a fifth of a second to acknowledge the first batch.
class AfterALateAck : public testing::Test {
protected:
    // Sends so many bytes before it, and gives the first batch after it.
    std::optional<std::string> inflated_batch_after(std::size_t bytes) {
        if (!receive_until([&] { return !peer_.empty(); })) return "no probe";
        listener_.send(peer_, link::Ack{});
        if (!send(bytes)) return "too few bytes";
        std::this_thread::sleep_for(std::chrono::milliseconds(200));
        listener_.send(peer_, link::Ack{.safe = 1, .expected = 1});
        if (!receive_until([&] { return oldest_ == 1; })) return "no ack";
        EXPECT_FALSE(inflated_);
        return send(line_size) ? inflated_ : "no last line";
    }

    static constexpr std::size_t line_size = 16'000;

private:
    bool send(std::size_t bytes) {
        const std::size_t wanted = lines_ + bytes / line_size;
        for (std::size_t count = lines_; count < wanted; ++count) uplink_.add(*line(std::string(line_size, '~')));
        return receive_until([&] { return lines_ == wanted; });
    }
    bool receive_until(const std::function<bool()>& condition) {
        return eventually([&] {
            uplink_.service();
            listener_.receive([&](const link::Peer& peer, const link::Message& message) { take(peer, message); });
            return condition();
        });
    }
    void take(const link::Peer& peer, const link::Message& message) {
        const auto& batch = std::get<link::Batch>(message);
        peer_ = peer;
        oldest_ = batch.oldest;
        if (batch.inflated != 0) inflated_ = batches::inflated(batch.entries, batch.inflated);
        lines_ += (batch.inflated != 0 ? batch.inflated : batch.entries.size()) / line_size;
    }

    link::Listener listener_{"tcp://127.0.0.1:*", std::nullopt};
    link::Uplink uplink_{{.endpoints = {listener_.endpoint()}, .run = "run"}, 0, 1};
    link::Peer peer_;
    std::uint64_t oldest_ = 0;
    std::size_t lines_ = 0;
    std::optional<std::string> inflated_;
};

TEST_F(AfterALateAck, ASenderWhoseWindowIsFillingCompresses) {
    EXPECT_THAT(inflated_batch_after(6 << 20), testing::Optional(testing::HasSubstr(std::string(line_size, '~'))));
}

TEST_F(AfterALateAck, ASenderWithLittleToSendDoesNot) { EXPECT_EQ(inflated_batch_after(1 << 20), std::nullopt); }

}  // namespace
}  // namespace tidemark::test
