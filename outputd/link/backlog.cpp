#include "outputd/link/backlog.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <span>

namespace tidemark::link {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view signature_1 = "tidemark spool 1\n";
constexpr std::string_view signature_2 = "tidemark spool 2\n";
constexpr std::size_t stretch_digits = 20;
constexpr std::string_view extension = ".spool";
constexpr std::uint64_t segment_size = std::uint64_t{16} << 20;

std::set<fs::path> segments_in(const fs::path& folder) {
    std::set<fs::path> paths;
    std::error_code not_a_folder;
    for (const auto& entry : fs::directory_iterator(folder, not_a_folder)) {
        if (entry.path().extension() == extension && entry.is_regular_file()) paths.insert(entry.path());
    }
    return paths;
}

}  // namespace

bool is_spool(const fs::path& folder) { return !segments_in(folder).empty(); }

std::set<fs::path> spools_before(const fs::path& spool) {
    const fs::path own = fs::absolute(spool / "").lexically_normal().parent_path();
    const fs::path stretch = own.stem();
    std::set<fs::path> earlier;
    if (stretch.extension().native().size() != 1 + stretch_digits) return earlier;
    std::error_code none;
    for (const fs::path& other : fs::directory_iterator(own.parent_path(), none)) {
        if (other.stem().stem() == stretch.stem() && other.stem() < stretch && is_spool(other)) earlier.insert(other);
    }
    return earlier;
}

Backlog::Backlog(Label label, const fs::path& spools) : label_(std::move(label)) {
    const Sender& sender = label_.sender;
    const auto start_of = [](const Token& token) {
        return fmt::format("{:02x}", fmt::join(std::span(token).first(4), ""));
    };
    spool_ =
        spools / (sender.stretch.id == 0 ? fmt::format("{}.{}.{}", sender.run, sender.source, start_of(sender.token))
                                         : fmt::format("{}.{}.{:0{}}.{}", sender.run, start_of(sender.run_token),
                                                       sender.stretch.id, stretch_digits, sender.source));
}

Backlog::Backlog(const fs::path& spool) : spool_(spool) {
    lock();
    for (const fs::path& path : segments_in(spool)) load(path);
    if (on_disk_.empty()) throw std::runtime_error(spool.string() + " holds no spooled output");
}

void Backlog::lock() {
    lock_ = try_lock(spool_);
    if (!lock_) throw std::runtime_error(spool_.string() + " is in use by a run, or is being delivered");
}

void Backlog::load(const fs::path& path) {
    std::optional<std::uint64_t> first;
    std::vector<LogFile::Place> places;
    const bool is_new = LogFile::begins_with(path, signature_2);
    LogFile file(path, is_new ? signature_2 : signature_1, [&](const LogFile::Place& place, std::string_view frame) {
        if (first) return places.push_back(place);
        Decoder decoder(frame);
        decoder(label_, first.emplace());
        label_.sender.version = is_new ? 2 : 1;
        if (is_new) decoder(label_.sender.stretch);
    });
    if (!first) return;  // The daemon was killed as it began this file.
    if (segments_.empty()) begin_ = *first;
    if (*first != end()) throw std::runtime_error("the spool is damaged: output is missing before " + path.string());
    file.rest();
    disk_ += file.size();
    segments_.push_back({std::move(file), *first + places.size()});
    for (const auto& place : places) on_disk_.push_back({&segments_.back(), place});
}

void Backlog::push(std::string entries) {
    memory_ += entries.size();
    in_memory_.push_back(std::move(entries));
}

std::string_view Backlog::at(std::uint64_t sequence) {
    const std::size_t index = sequence - begin_;
    if (index >= on_disk_.size()) return in_memory_.at(index - on_disk_.size());
    return last_read_ = on_disk_[index].segment->file.read(on_disk_[index].place);
}

void Backlog::forget_before(std::uint64_t sequence) {
    for (; begin_ < sequence && !on_disk_.empty(); ++begin_) on_disk_.pop_front();
    for (; begin_ < sequence && !in_memory_.empty(); ++begin_) {
        memory_ -= in_memory_.front().size();
        in_memory_.pop_front();
    }
    std::error_code harmless;  // A batch that is delivered again is ignored.
    for (; !segments_.empty() && segments_.front().end <= begin_; segments_.pop_front()) {
        disk_ -= segments_.front().file.size();
        fs::remove(segments_.front().file.path(), harmless);
    }
    if (segments_.empty() && lock_) {
        fs::remove(spool_, harmless);
        lock_ = {};
    }
}

void Backlog::add_segment() {
    if (!lock_) {
        std::error_code failure;
        fs::create_directories(spool_, failure);
        if (failure) throw std::system_error(failure, "cannot make the spool " + spool_.string());
        lock();
    }
    const std::uint64_t first = begin_ + on_disk_.size();
    const bool is_new = label_.sender.version > 1;
    LogFile file(spool_ / fmt::format("{:020}{}", first, extension), is_new ? signature_2 : signature_1);
    file.append(is_new ? encoded(label_, first, label_.sender.stretch) : encoded(label_, first));
    disk_ += file.size();
    if (!segments_.empty()) segments_.back().file.rest();
    segments_.push_back({std::move(file), first});
}

void Backlog::spill(std::uint64_t limit) {
    constexpr std::uint64_t framing = 2048;  // more than a segment's label and a frame's header
    while (!in_memory_.empty() && disk_ + in_memory_.front().size() + framing <= limit) {
        if (segments_.empty() || segments_.back().file.size() >= segment_size) add_segment();
        Segment& segment = segments_.back();
        const std::uint64_t size_before = segment.file.size();
        on_disk_.push_back({&segment, segment.file.append(in_memory_.front())});
        ++segment.end;
        disk_ += segment.file.size() - size_before;
        memory_ -= in_memory_.front().size();
        in_memory_.pop_front();
    }
}

void Backlog::save() {
    spill(std::numeric_limits<std::uint64_t>::max());
    for (Segment& segment : segments_) {
        segment.file.sync();
        segment.file.rest();
    }
    sync(spool_);
    sync(spool_ / "..");
}

}  // namespace tidemark::link
