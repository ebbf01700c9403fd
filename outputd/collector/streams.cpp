#include "outputd/collector/streams.h"

#include <fcntl.h>

#include <algorithm>
#include <climits>

#include "outputd/link/entries.h"
#include "outputd/records/stdio_buffer.h"

namespace tidemark::collector {
namespace {

namespace fs = std::filesystem;
using shm::Kind;
using shm::StreamId;

constexpr std::size_t max_files = std::size_t{1} << 20;
constexpr std::size_t max_streams = std::size_t{1} << 20;
constexpr std::size_t most_pending = std::size_t{4} << 20;
constexpr std::uint32_t standard_files = 2;

// Empty if the path names no file inside the run's folder.
std::string stored_name(std::string_view text) {
    if (text == "/dev/stdout") return "stdout";
    if (text == "/dev/stderr") return "stderr";
    if (text.size() >= PATH_MAX || text.find('\0') != std::string_view::npos) return {};
    const fs::path path = fs::path(text).lexically_normal();
    if (!path.has_filename() || path == "." || *path.begin() == "..") return {};
    return (path.is_absolute() ? "files/_absolute" : "files/") + path.native();
}

// Whether the fault is in the name, and not in the disk.
bool lasting(const std::error_code& error) {
    constexpr std::array errors{ENOTDIR, EISDIR, EEXIST, ENAMETOOLONG, ELOOP, EINVAL, EILSEQ};
    return std::ranges::count(errors, error.value()) > 0;
}

}  // namespace

Streams::Saved Streams::create(const fs::path& folder) {
    for (const char* name : {"stdout", "stderr"}) open_or_throw(folder / name, O_WRONLY | O_CREAT);
    return {{{"stdout"}, {"stderr"}}, {{shm::standard_output, 0}, {shm::standard_error, 1}}};
}

Streams::Streams(fs::path folder, const Saved& saved)
    : folder_(std::move(folder)), index_(folder_, saved.index), is_timed_(saved.is_timed) {
    for (const File& file : saved.files) {
        const auto number = static_cast<std::uint32_t>(files_.size());
        by_name_.emplace(file.name, number);
        Target& target = files_.emplace_back(Target{file});
        bytes_ += file.size;
        target.index = {number, file.generation};
        if (number >= saved.progress.size()) continue;
        const Progress& progress = saved.progress[number];
        target.emptyings = progress.emptyings;
        if (progress.writer < target.end()) target.behind = progress.writer;
        target.index.covered = progress.indexed;
        target.is_timed = progress.is_timed;
    }
    for (const Stream& stream : saved.streams) add(stream);
}

void Streams::add(const Stream& stream) {
    by_id_.emplace(stream.id, streams_.insert(streams_.end(), stream));
    if (Target& file = files_.at(stream.file); file.streams++ == 0) file.first_stream = stream.id;
}

Streams::Stream* Streams::stream(StreamId id) {
    const auto found = by_id_.find(id);
    return found == by_id_.end() ? nullptr : &*found->second;
}

void Streams::apply(const shm::Record& record) {
    const std::string_view body = shm::text_of(record.body());
    if (record.kind == Kind::open) return open(record.stream, body);
    if (record.kind == Kind::close) {
        Stream* closed = stream(record.stream);
        if (closed != nullptr && closed->manner == Manner::buffered && body == "-") closed->held.clear();
        return close(record.stream);
    }
    if (record.kind == Kind::flush && record.stream == shm::every_stream) return flush_all();
    Stream* target = stream(record.stream);
    if (record.kind == Kind::flush) return target == nullptr ? void() : release(*target, target->held.size());
    if (record.kind == Kind::untimed && record.stream == shm::every_stream) return static_cast<void>(is_timed_ = false);
    if (target == nullptr) throw Unstorable("the model wrote to a file that was not open");
    if (target->manner == Manner::discarded) return;
    if (record.kind == Kind::untimed) return static_cast<void>(files_[target->file].is_timed = false);
    record.kind == Kind::calls ? put_calls(*target, record) : put(*target, body, record.time);
}

void Streams::open(StreamId id, std::string_view body) {
    if (body.find_first_of("wabu") != 0) throw Unstorable("a file was opened in an unknown mode");
    close(id);
    if (streams_.size() >= max_streams) throw Unstorable("the run has too many open files");
    const std::string_view path = body.substr(1);
    if (path == "/dev/null") return add({.id = id, .manner = Manner::discarded});
    const std::string name = stored_name(path);
    if (name.empty()) throw Unstorable("'" + std::string(path) + "' is not a file inside the run's folder");
    const std::uint32_t index = file_named(name);
    if (index < standard_files) return add({id, index});
    Target& file = files_[index];
    if (Stream* first = stream(file.first_stream);
        first != nullptr && first->file == index && first->manner == Manner::ahead) {
        cut(index, first->offset);
        first->manner = Manner::buffered;
    }
    const char mode = body.front();
    if (mode == 'w') empty(index);
    // The index takes a call to lie where it would with one stream. A stream that stdio has taken back may hold bytes.
    const bool is_shared =
        id != shm::pipe_stream ? file.streams > 0 : mode == 'a' && !file.behind && file.index.covered > file.size;
    if (is_shared) file.is_timed = false;
    const Manner manner = mode == 'u'                       ? Manner::direct
                          : mode == 'b' || file.streams > 0 ? Manner::buffered
                                                            : Manner::ahead;
    add({id, index, manner, mode != 'w', file.writer().size});
}

std::uint32_t Streams::file_named(const std::string& name) {
    if (const auto known = by_name_.find(name); known != by_name_.end()) return known->second;
    if (files_.size() >= max_files) throw Unstorable("the run has too many files");
    try {
        fs::create_directories((folder_ / name).parent_path());
        open_or_throw(folder_ / name, O_WRONLY | O_CREAT | O_NOFOLLOW);
    } catch (const std::system_error& failure) {
        if (!lasting(failure.code())) throw;
        throw Unstorable("cannot store " + name + ": " + failure.code().message());
    }
    new_names_ = true;
    files_.push_back({{name}});
    files_.back().index.number = static_cast<std::uint32_t>(files_.size() - 1);
    return by_name_.emplace(name, files_.size() - 1).first->second;
}

[[gnu::flatten]] void Streams::put_calls(Stream& stream, const shm::Record& record) {
    const link::Calls calls(shm::text_of(record.body()));
    Target& file = files_[stream.file];
    if (stream.manner != Manner::direct)
        return calls.for_each([&](std::string_view text, double time) { put(stream, text, time); });
    std::uint64_t offset = file.writer().size;
    write_to(stream.file, offset, calls.text());
    if (!is_timed_ || !file.is_timed || file.is_far_behind()) return;
    calls.for_each([&](std::string_view text, double time) {
        index_.add(file.index, std::exchange(offset, offset + text.size()), text, time);
    });
}

[[gnu::noinline]] void Streams::put(Stream& stream, std::string_view bytes, double time) {
    Target& file = files_[stream.file];
    const bool at_end = stream.manner == Manner::direct || (stream.manner == Manner::buffered && stream.appends);
    const std::uint64_t offset = (at_end ? file.writer().size : stream.offset) + stream.held.size();
    if (is_timed_ && file.is_timed && !file.is_far_behind()) index_.add(file.index, offset, bytes, time);
    if (stream.manner == Manner::direct) return write_to(stream.file, offset, bytes);
    if (stream.manner == Manner::ahead) write_to(stream.file, stream.offset + stream.held.size(), bytes);
    release(stream, outputd::append_buffered(stream.held, bytes, std::exchange(stream.unused, false)));
}

// Stdio writes the first `count` bytes of its buffer.
void Streams::release(Stream& stream, std::size_t count) {
    if (count == 0) return;
    if (stream.manner == Manner::buffered) {
        write_to(stream.file, stream.appends ? files_[stream.file].writer().size : stream.offset,
                 std::string_view(stream.held).substr(0, count));
    }
    stream.offset += count;
    stream.held.erase(0, count);
}

// Newest first, as glibc does.
void Streams::flush_all() {
    std::for_each(streams_.rbegin(), streams_.rend(), [this](Stream& stream) { release(stream, stream.held.size()); });
}

void Streams::close(StreamId id) {
    const auto found = by_id_.find(id);
    if (found == by_id_.end()) return;
    release(*found->second, found->second->held.size());
    --files_[found->second->file].streams;
    streams_.erase(found->second);
    by_id_.erase(found);
}

void Streams::close_all() {
    while (!streams_.empty()) close(streams_.back().id);
}

std::vector<Streams::Place> Streams::places() const {
    std::vector<Place> all(files_.size());
    std::ranges::transform(files_, all.begin(), &Target::writer);
    return all;
}

bool Streams::has_reached(const std::vector<Place>& places) const {
    return places.size() <= files_.size() &&
           std::equal(places.begin(), places.end(), files_.begin(),
                      [](const Place& place, const Target& file) { return place <= file.end(); });
}

void Streams::go_back(const std::vector<Place>& places) {
    write();
    streams_.clear();
    by_id_.clear();
    stored_ = {};
    for (std::size_t index = 0; index < files_.size(); ++index) {
        Target& file = files_[index];
        const Place place = index < places.size() ? places[index] : Place{};
        file.behind = place < file.end() ? std::optional(place) : std::nullopt;
        file.streams = 0;
    }
    add({shm::standard_output, 0});
    add({shm::standard_error, 1});
}

void Streams::cut_to_writer() {
    for (std::uint32_t index = 0; index < files_.size(); ++index) {
        Target& file = files_[index];
        if (file.is_far_behind() && file.behind->size != 0)
            throw Unstorable(file.name + " was emptied after the save, and the resumed run has not done so again");
        if (!file.behind) continue;
        file.emptyings = file.behind->emptyings;
        cut(index, std::exchange(file.behind, std::nullopt)->size);
    }
}

Streams::Target& Streams::change(std::uint32_t file) {
    if (!std::exchange(files_[file].changed, true)) changed_.push_back(file);
    return files_[file];
}

// Returns how many of the bytes the file needs no longer.
std::size_t Streams::repeat(std::uint32_t file, std::uint64_t offset, std::string_view bytes) {
    constexpr std::size_t piece = std::size_t{64} << 10;
    Target& target = change(file);  // It must be synced, should this be the redoing of a write.
    target.behind->size = std::max(target.behind->size, offset + bytes.size());
    if (target.is_far_behind()) return bytes.size();
    bytes = bytes.substr(0, target.size - std::min(offset, target.size));
    if (stored_.file != file || offset < stored_.offset ||
        offset + bytes.size() > stored_.offset + stored_.bytes.size()) {
        const fs::path path = folder_ / target.name;
        // Less is read for a short call, because calls to many files may take turns.
        const std::size_t size = stored_.file == file ? std::max(piece, bytes.size()) : bytes.size();
        stored_ = {file, offset,
                   link::read_at(open_or_throw(path, O_RDONLY | O_CREAT | O_NOFOLLOW), offset, size, path)};
    }
    const auto same = static_cast<std::size_t>(
        std::ranges::mismatch(bytes, std::string_view(stored_.bytes).substr(offset - stored_.offset)).in1 -
        bytes.begin());
    if (same < bytes.size()) cut(file, offset + same);
    if (target.behind->size >= target.size) target.behind.reset();
    return same;
}

[[gnu::noinline]] void Streams::write_to(std::uint32_t file, std::uint64_t offset, std::string_view bytes) {
    if (files_[file].behind) {
        const std::size_t known = repeat(file, offset, bytes);
        if (known == bytes.size()) return;
        offset += known;
        bytes.remove_prefix(known);
    }
    if (pending_ > most_pending) write();
    Target& target = change(file);
    if (!target.pending.empty() && target.pending_at + target.pending.size() != offset) write(target);
    if (target.pending.empty()) target.pending_at = offset;
    target.pending.append(bytes);
    pending_ += bytes.size();
    const std::uint64_t size = std::max(target.size, offset + bytes.size());
    bytes_ += size - std::exchange(target.size, size);
}

void Streams::empty(std::uint32_t file) {
    Target& target = files_[file];
    if (target.is_far_behind()) {
        target.behind = {target.behind->emptyings + 1, 0};
        if (target.behind == target.end()) target.behind.reset();
        return;
    }
    target.behind.reset();
    stored_ = {};
    ++target.emptyings;
    cut(file, 0);
    target.is_timed = target.index.covered == 0;
}

void Streams::cut(std::uint32_t file, std::uint64_t size) {
    if (size >= files_[file].size) return;
    Target& target = change(file);
    if (size > 0) write(target);
    target.pending.clear();
    target.cut = size;
    bytes_ -= std::exchange(target.size, size) - size;
    target.index = {file, ++target.generation};
    target.is_timed = size == 0;
}

// A file is open only while it is written, so a run may have more of them than the collector has descriptors.
void Streams::write(Target& target) {
    const fs::path path = folder_ / target.name;
    const Descriptor file = open_or_throw(path, O_WRONLY | O_CREAT | O_NOFOLLOW);
    if (target.cut && ftruncate(file.get(), static_cast<off_t>(*target.cut)) != 0) {
        throw_errno("cannot truncate " + path.string());
    }
    link::write_at(file, target.pending_at, target.pending, path);
    // Starts large writes on their way, so that `save` has little to wait for.
    constexpr std::size_t large = std::size_t{64} << 10;
    if (target.pending.size() >= large) sync_file_range(file.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
    target.cut.reset();
    target.pending.clear();
    target.unsynced = true;
}

void Streams::write() {
    for (const std::uint32_t file : changed_) {
        write(files_[file]);
        files_[file].changed = false;
        if (file >= standard_files) files_[file].pending.shrink_to_fit();
    }
    changed_.clear();
    pending_ = 0;
}

Streams::Saved Streams::save() {
    write();
    for (Target& file : files_) {
        index_.seal(file.index);
        file.index.open = {};
    }
    stored_ = {};
    // One call for the whole file system beats one for each of many files and folders, but waits for others' data.
    constexpr std::ptrdiff_t few = 32;
    const bool one_call =
        (new_names_ && files_.size() > standard_files) || std::ranges::count(files_, true, &Target::unsynced) > few;
    if (one_call && syncfs(open_or_throw(folder_, O_RDONLY).get()) != 0) {
        throw_errno("cannot write to " + folder_.string());
    }
    new_names_ = false;
    for (Target& file : files_) {
        if (std::exchange(file.unsynced, false) && !one_call) link::sync(folder_ / file.name);
        file.pending.shrink_to_fit();
    }
    Saved saved{{files_.begin(), files_.end()}, {streams_.begin(), streams_.end()}, is_timed_, index_.save()};
    for (const Target& file : files_)
        saved.progress.push_back({file.emptyings, file.writer(), file.index.covered, file.is_timed});
    return saved;
}

const Streams::File* Streams::find(const std::string& name) const {
    auto found = by_name_.find(name);
    if (found == by_name_.end()) found = by_name_.find(stored_name(name));
    return found == by_name_.end() ? nullptr : &files_[found->second];
}

link::Found Streams::find(const link::Find& request) {
    const File* found = find(request.stream);
    if (found == nullptr) return {request.request};
    const Target& file = files_[by_name_.at(found->name)];
    if (!is_timed_) {
        throw std::runtime_error(request.run +
                                 " has no index by time: an earlier release sent it, or its events wrote " +
                                 "to stdout past stdio");
    }
    if (!file.is_timed) {
        throw std::runtime_error(request.stream + " has no index by time: it was written past stdio or by several " +
                                 "streams at once, or a resumed run has changed it");
    }
    return index_.find(file.index, file.size, request,
                       [&](std::uint64_t offset, std::size_t size) { return read(file, offset, size); });
}

std::string Streams::read(const File& file, std::uint64_t offset, std::size_t size) const {
    if (offset >= file.size || size == 0) return {};
    const fs::path path = folder_ / file.name;
    size = std::min(size, file.size - offset);
    std::string bytes = link::read_at(open_or_throw(path, O_RDONLY | O_NOFOLLOW), offset, size, path);
    if (bytes.size() != size) throw std::runtime_error(file.name + " was cut short by another program");
    return bytes;
}

}  // namespace tidemark::collector
