// What a kernel can give its daemon: an introduction, records in any lane, and stray writes into the device.
#include <fcntl.h>

#include "outputd/daemon/source.h"
#include "outputd/link/codec.h"
#include "outputd/sinks/sinks.h"
#include "targets.h"

namespace tidemark::fuzz {
namespace {

using shm::Kind;

enum class Act : std::uint8_t { direct, first_lane, second_lane, priority, pass, scribble, count };

struct DeviceRecord {
    std::uint8_t kind = 0;
    float time = 0;
    std::uint8_t lp = 0, serial = 0, depth = 0, stream = 0;
    std::string_view body{};

    static auto fields(auto& self) {
        return std::tie(self.kind, self.time, self.lp, self.serial, self.depth, self.stream, self.body);
    }
};

// The daemon's whole way from the lanes to the sinks. Whatever file a record names is /dev/null.
class Reader {
public:
    explicit Reader(const shm::Device& device)
        : source_(
              control_, Descriptor(dup(device.descriptor())), {}, 0, nullptr,
              [this](outputd::Sequence records) {
                  for (const outputd::RecordRef& ref : records) take(*ref.record);
              },
              [](const shm::Record&) {}, {}) {
        sinks_.borrow(shm::standard_output, Descriptor(open("/dev/null", O_WRONLY)), {shm::Buffering::line, 0, 0});
    }

    void pass() {
        outputd::Work work;
        const outputd::Mark before = source_.watermark();
        source_.read(work);
        require(!(source_.watermark() < before), "the watermark never falls");
        sinks_.write_due();
        if (source_.request()) source_.answer({});
    }

private:
    void take(const shm::Record& record) {
        require(record.size <= shm::max_body_size, "a record is within its limit");
        struct {
            shm::Record record;
            char body[11] = "w/dev/null";
        } const opening{{.stream = record.stream, .size = sizeof opening.body - 1, .kind = Kind::open}};
        sinks_.apply(record.kind == Kind::open ? opening.record : record);
    }

    std::pair<Descriptor, Descriptor> sockets_ = shm::Control::make_sockets();
    shm::Control control_{std::move(sockets_.first)};
    outputd::Sinks sinks_;
    outputd::Source source_;
};

void act_out(std::string_view input) {
    constexpr shm::LaneSizes small{.first = 2048, .cap = 4096};
    const auto on_full = [](unsigned waits) {
        if (waits != 0) throw std::runtime_error("the kernel would wait");
    };
    shm::Device memory;
    std::vector<shm::LaneWriter> lanes;
    for (const auto kind :
         {shm::LaneKind::ordinary, shm::LaneKind::ordinary, shm::LaneKind::ordinary, shm::LaneKind::priority})
        lanes.emplace_back(memory, on_full, small, kind);
    Reader reader(memory);
    for (link::Decoder decoder(input); !decoder.empty();) {
        const auto act = static_cast<Act>(decoder.next<std::uint8_t>() % static_cast<unsigned>(Act::count));
        if (act == Act::pass) {
            reader.pass();
        } else if (act == Act::scribble) {
            const auto word = decoder.next<std::uint64_t>();
            require(
                pwrite(memory.descriptor(), &word, sizeof word, off_t{4} * (decoder.next<std::uint16_t>() % 7000)) > 0,
                "the device takes a write");
        } else {
            const auto [kind, time, lp, serial, depth, stream, body] = decoder.next<DeviceRecord>();
            lanes.at(static_cast<std::size_t>(act))
                .write({time, lp, shm::Serial{serial}, depth, shm::StreamId{stream}, 0, Kind{kind}},
                       shm::bytes_in(body.substr(0, 512)));
        }
    }
    reader.pass();
}

bool run_device(std::string_view input) try {
    if (!input.starts_with("tidemark")) return act_out(input), true;
    const shm::Introduction introduction = shm::Introduction::decode(input);
    return shm::Introduction::decode(introduction.encode()).invitation.plan == introduction.invitation.plan;
} catch (const std::exception&) {
    return false;
}

std::vector<std::string> sample_devices() {
    const auto record = [](Act act, Kind kind, float time, std::uint8_t serial, std::uint8_t stream,
                           std::string_view body = {}) {
        return link::encoded(act, DeviceRecord{static_cast<std::uint8_t>(kind), time, 1, serial, 0, stream, body});
    };
    const shm::Rollback rollback{2, 9, {shm::Serial{3}, shm::Serial{4}}};
    const std::string run = record(Act::direct, Kind::output, 0, 0, 0, "before\n") +
                            record(Act::first_lane, Kind::open, 1, 1, 3, "w/x") +
                            record(Act::second_lane, Kind::output, 1, 2, 3, "line\n") +
                            record(Act::second_lane, Kind::output, 2, 3, 0, "wrong") + link::encoded(Act::pass) +
                            record(Act::priority, Kind::rollback, 0, 0, 0, shm::text_of(shm::bytes_of(rollback))) +
                            record(Act::first_lane, Kind::close, 3, 4, 3) +
                            record(Act::first_lane, Kind::commit, 2, 0, 0) + record(Act::direct, Kind::settle, 0, 0, 0);
    std::string many;
    for (std::uint8_t i = 0; i < 60; ++i)
        many += record(Act::first_lane, Kind::output, 1.5F * static_cast<float>(i), i, 0, "x\n");
    return {run, many + record(Act::second_lane, Kind::commit, 50, 0, 0),
            link::encoded(Act::scribble, std::uint64_t{1}, std::uint16_t{6000}) + run,
            shm::Introduction{{{"run", 3, "ipc://there", true}, {"token", "node", "@place", "link"}}, 2}.encode()};
}

}  // namespace

const Target device{run_device, sample_devices};

}  // namespace tidemark::fuzz
