#include "outputd/collector/time_index.h"

#include <fcntl.h>

#include <algorithm>

namespace tidemark::collector {
namespace {

constexpr std::size_t most_unwritten = std::size_t{256} << 10;
constexpr std::size_t heads_a_read = 2048;
constexpr std::size_t most_ranges = 16384;

// What a search needs to skip a block, or to take it whole.
struct Head {
    std::uint64_t generation;
    std::uint64_t offset;  // of its calls in their file
    std::uint64_t place;   // of the block
    double earliest, latest;
    std::uint32_t file;
    std::uint32_t bytes;  // of the calls
    std::uint64_t size;   // of the block
};
static_assert(sizeof(Head) == 56, "it is stored as it lies in memory");

class Search {
public:
    Search(const link::Find& request, std::uint64_t size) : request_(request), size_(size) {}

    bool wants(double time) const { return request_.since <= time && time < request_.until; }
    // Returns false if the search cannot go on past these calls.
    template <class Visit>
    bool take_calls(std::uint64_t offset, std::uint64_t bytes, const Visit& visit) {
        const std::uint64_t end = offset + bytes;
        visit([&](std::size_t size, double time) {
            if (offset + size > size_) size_ = std::min(size_, offset);
            if (wants(time)) take(offset, size);
            offset += size;
        });
        if (offset < end) size_ = std::min(size_, offset);
        return goes_on_at(end);
    }
    void take(std::uint64_t offset, std::uint64_t bytes) {
        const link::Range range{std::max(offset, request_.offset), std::min(offset + bytes, size_)};
        if (range.begin >= range.end) return;
        if (ranges_.empty() || ranges_.back().end != range.begin) return ranges_.push_back(range);
        ranges_.back().end = range.end;
    }
    bool goes_on_at(std::uint64_t offset) {
        if (ranges_.size() >= most_ranges) size_ = std::min(size_, offset);
        return offset < size_;
    }
    link::Found result(std::uint64_t generation) {
        return {request_.request, generation, std::max(size_, request_.offset), std::move(ranges_)};
    }

private:
    const link::Find& request_;
    std::uint64_t size_;  // how far it searches
    std::vector<link::Range> ranges_;
};

}  // namespace

void TimeIndex::Part::write() {
    if (pending.empty()) return;
    link::write_at(open_or_throw(path, O_WRONLY | O_CREAT | O_NOFOLLOW), written, pending, path);
    written += pending.size();
    pending.clear();
    unsynced = true;
}

std::string TimeIndex::Part::read(std::uint64_t offset, std::size_t count) const {
    if (offset + count > written) throw std::runtime_error(path.string() + " is damaged");
    std::string bytes = link::read_at(open_or_throw(path, O_RDONLY | O_NOFOLLOW), offset, count, path);
    if (bytes.size() != count) throw std::runtime_error(path.string() + " was cut short by another program");
    return bytes;
}

TimeIndex::TimeIndex(const std::filesystem::path& folder, const Saved& saved)
    : heads_{folder / ".index-heads", saved.heads}, blocks_{folder / ".index", saved.blocks} {}

void TimeIndex::seal(File& file) {
    if (file.open.empty()) return;
    const auto [earliest, latest] = file.open.earliest_and_latest();
    const auto bytes = static_cast<std::uint32_t>(file.open.bytes());
    const std::string block = file.open.take_encoded();
    const Head head{file.generation, file.covered - bytes, blocks_.size(), earliest,
                    latest,          file.number,          bytes,          block.size()};
    heads_.pending.append(reinterpret_cast<const char*>(&head), sizeof head);
    blocks_.pending.append(block);
    if (blocks_.pending.size() < most_unwritten) return;
    blocks_.write();
    heads_.write();
}

TimeIndex::Saved TimeIndex::save() {
    for (Part* part : {&blocks_, &heads_}) {
        part->write();
        part->pending.shrink_to_fit();
        if (std::exchange(part->unsynced, false)) link::sync(part->path);
    }
    return {heads_.written, blocks_.written};
}

link::Found TimeIndex::find(const File& file, std::uint64_t size, const link::Find& request, const Reader& read) {
    blocks_.write();
    heads_.write();
    Search search(request, size);
    const auto goes_past = [&](const Head& head) {
        if (head.file != file.number || head.generation != file.generation) return true;
        const std::uint64_t end = head.offset + head.bytes;
        if (end <= request.offset || head.latest < request.since || head.earliest >= request.until) return true;
        if (search.wants(head.earliest) && search.wants(head.latest))
            return search.take(head.offset, head.bytes), search.goes_on_at(end);
        return search.take_calls(head.offset, head.bytes, [&](const TimeBlock::Visitor& visit) {
            TimeBlock::visit_encoded(blocks_.read(head.place, head.size), read(head.offset, head.bytes), visit);
        });
    };
    for (std::uint64_t at = 0; at < heads_.written; at += heads_a_read * sizeof(Head)) {
        const std::string heads = heads_.read(at, std::min(heads_a_read * sizeof(Head), heads_.written - at));
        for (std::size_t next = 0; next + sizeof(Head) <= heads.size(); next += sizeof(Head)) {
            Head head{};
            std::memcpy(&head, &heads[next], sizeof head);
            if (!goes_past(head)) return search.result(file.generation);
        }
    }
    search.take_calls(file.covered - file.open.bytes(), file.open.bytes(),
                      [&](const TimeBlock::Visitor& visit) { file.open.visit(visit); });
    return search.result(file.generation);
}

}  // namespace tidemark::collector
