#include "outputd/link/entries.h"

#include <algorithm>
#include <cmath>

namespace tidemark::link {
namespace {

using outputd::Mark;
using shm::Kind;

// The wire has its own numbers, because the device's may change from one release to the next.
enum class Tag : std::uint8_t { output, more, flush, open, close, stage, position, gvt, ending, calls, untimed };
constexpr std::array record_kinds{Kind::output, Kind::more, Kind::flush, Kind::open, Kind::close};

struct LongRecord {
    shm::Record record;
    char body[std::numeric_limits<std::uint16_t>::max()];
};

struct [[gnu::packed]] RecordEntry {
    Tag tag;
    shm::StreamId stream;
    std::uint16_t size;
};

struct [[gnu::packed]] PositionEntry {
    Tag tag;
    double time;
    std::uint32_t depth;
    std::uint64_t lp;
};

template <class Entry>
void append(std::string& bytes, const Entry& entry) {
    bytes.append(reinterpret_cast<const char*>(&entry), sizeof entry);
}

double next_time(Decoder& decoder) {
    const auto time = decoder.next<double>();
    if (std::isnan(time)) throw Malformed("a time is not a number");
    return time;
}

// Empty if the entry is no record.
std::optional<Kind> kind_of(Tag tag) {
    if (tag <= Tag::close) return record_kinds[static_cast<std::size_t>(tag)];
    if (tag == Tag::calls) return Kind::calls;
    return tag == Tag::untimed ? std::optional(Kind::untimed) : std::nullopt;
}

void check_calls(const Calls& calls) {
    std::size_t sum = 0;
    for (std::size_t index = 0; index < calls.size(); ++index) sum += calls[index].size;
    if (sum != calls.text().size()) throw Malformed("some calls do not add up");
}

template <class OnMark, class OnRecord>
Contents parse(std::string_view entries, const OnMark& on_mark, const OnRecord& on_record) {
    Contents contents;
    Mark mark;
    for (Decoder decoder(entries); !decoder.empty();) {
        if (contents.ending) throw Malformed("a batch goes on after its ending");
        const auto tag = decoder.next<Tag>();
        if (const std::optional<Kind> kind = kind_of(tag)) {
            shm::Record record{.time = mark.position.time, .kind = *kind};
            decoder(record.stream);
            record.size = decoder.next<std::uint16_t>();
            if (record.size > shm::max_body_size && tag != Tag::calls) throw Malformed("a record is too long");
            on_record(record, decoder.take(record.size));
            ++contents.records;
        } else if (tag == Tag::stage) {
            decoder(mark.stage);
            if (mark.stage == Mark::last().stage) throw Malformed("a stage is impossible");
        } else if (tag == Tag::position) {
            mark.position.time = next_time(decoder);
            decoder(mark.position.depth, mark.position.lp);
            on_mark(mark);
        } else if (tag == Tag::gvt) {
            contents.gvt = next_time(decoder);
        } else if (tag == Tag::ending) {
            contents.ending = decoder.next<Ending>();
            if (contents.ending->failure.size() > max_text_size) throw Malformed("the cause of a failure is too long");
        } else {
            throw Malformed("an entry is of an unknown kind");
        }
    }
    return contents;
}

}  // namespace

Calls::Calls(std::string_view body) {
    constexpr std::size_t count_size = sizeof(std::uint16_t);
    const std::size_t end = body.size() - std::min(body.size(), count_size);
    const std::size_t table_size = Decoder(body.substr(end)).next<std::uint16_t>() * sizeof(Call);
    if (table_size > end) throw Malformed("some calls are cut short");
    text_ = body.substr(0, end - table_size);
    table_ = body.substr(text_.size(), table_size);
}

void EntryWriter::write_calls() {
    if (call_count_ == 0) return;
    const auto count = static_cast<std::uint16_t>(std::exchange(call_count_, 0));
    const std::size_t table_size = count * sizeof(Calls::Call);
    const auto size = static_cast<std::uint16_t>(text_size_ + table_size + sizeof count);
    append(bytes_, RecordEntry{Tag::calls, calls_stream_, size});
    bytes_.append(shm::text_of({text_.data(), std::exchange(text_size_, 0)}));
    bytes_.append(reinterpret_cast<const char*>(calls_.data()), table_size);
    append(bytes_, count);
}

void EntryWriter::write_watermark() {
    const bool first = bytes_.empty();
    if (first || written_.stage != watermark_.stage) Encoder{bytes_}(Tag::stage, watermark_.stage);
    if (!first && !watermark_moved()) return;
    const auto& [time, depth, lp] = watermark_.position;
    append(bytes_, PositionEntry{Tag::position, time, depth, lp});
    written_ = watermark_;
}

void EntryWriter::add_entry(Kind kind, shm::StreamId stream, std::string_view body, double time) {
    const auto known = static_cast<Tag>(std::ranges::find(record_kinds, kind) - record_kinds.begin());
    const Tag tag = kind == Kind::untimed && timed_ ? Tag::untimed : known;
    if (tag == Tag::stage || body.size() > shm::max_body_size) throw std::runtime_error("a record cannot be forwarded");
    write_calls();
    if (timed_ && tag <= Tag::more && (alone_ || time != watermark_.position.time)) {
        write_watermark();
        calls_stream_ = stream;
        add_call(body, time);
        return alone_ ? void() : write_calls();
    }
    // The ends of calls decide when stdio writes a file, and so its bytes if two streams share it.
    const bool joins = alone_ && tag <= Tag::more && stream <= shm::standard_error;
    if (joins && join(stream, body)) return;
    write_watermark();
    joinable_ = joins ? bytes_.size() : 0;
    append(bytes_, RecordEntry{tag, stream, static_cast<std::uint16_t>(body.size())});
    bytes_.append(body);
}

bool EntryWriter::join(shm::StreamId stream, std::string_view body) {
    if (joinable_ == 0) return false;
    RecordEntry last{};
    std::memcpy(&last, &bytes_[joinable_], sizeof last);
    if (last.stream != stream || last.size + body.size() > shm::max_body_size) return false;
    last.size = static_cast<std::uint16_t>(last.size + body.size());
    std::memcpy(&bytes_[joinable_], &last, sizeof last);
    bytes_.append(body);
    return true;
}

std::string EntryWriter::take(const std::optional<Ending>& ending) {
    write_calls();
    write_watermark();
    Encoder{bytes_}(Tag::gvt, written_gvt_ = gvt_);
    if (ending) Encoder{bytes_}(Tag::ending, Ending{ending->status, ending->failure.substr(0, max_text_size)});
    std::string entries = bytes_;  // A copy has no spare capacity, and the buffer stays warm.
    bytes_.clear();
    joinable_ = 0;
    return entries;
}

Contents inspect(std::string_view entries) {
    return parse(
        entries, [](const Mark&) {},
        [](const shm::Record& record, std::string_view body) {
            if (record.kind == Kind::calls) check_calls(Calls(body));
        });
}

Contents feed(std::string_view entries, outputd::Merge& merge, std::size_t source) {
    Contents contents = parse(
        entries, [&](const Mark& mark) { merge.advance(source, mark); },
        [&](const shm::Record& record, std::string_view body) {
            LongRecord whole;
            whole.record = record;
            body.copy(whole.body, sizeof whole.body);
            merge.add_final(source, whole.record);
        });
    if (contents.ending && contents.ending->failure.empty()) merge.finish(source);
    if (contents.ending) merge.abandon(source);
    return contents;
}

}  // namespace tidemark::link
