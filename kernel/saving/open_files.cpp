#include "kernel/saving/open_files.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "common/open_or_throw.h"
#include "kernel/base/usage_error.h"

// glibc's list of open streams.
extern "C" FILE* newest_stream() __asm__("_IO_iter_begin");

namespace tidemark::kernel {
namespace {

namespace fs = std::filesystem;
using Entry = FileJournal::Entry;

fs::path link_to(int descriptor) { return "/proc/self/fd/" + std::to_string(descriptor); }

std::vector<OpenFile> all_open_files() {
    std::set<int> numbers;
    for (const fs::path& link : fs::directory_iterator("/proc/self/fd")) numbers.insert(std::stoi(link.filename()));
    std::vector<OpenFile> files;
    for (const int number : numbers) {
        if (const std::optional<OpenFile> file = OpenFile::at(number); file) files.push_back(*file);
    }
    return files;
}

const FILE* stream_on(int descriptor) {
    const FILE* stream = newest_stream();
    while (stream != nullptr && stream->_fileno != descriptor) stream = stream->_chain;
    return stream;
}

// The flags belong to what `dup` shares, as the offset does.
bool share_offset(const OpenFile& one, const OpenFile& other) {
    if (!one.is_same_file(other) || one.flags != other.flags || one.offset != other.offset) return false;
    fcntl(one.descriptor, F_SETFL, one.flags ^ O_NONBLOCK);
    const bool is_shared = fcntl(other.descriptor, F_GETFL) != other.flags;
    fcntl(one.descriptor, F_SETFL, one.flags);
    return is_shared;
}

bool has_no_state(const OpenFile& file) {
    constexpr std::array devices{"/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom"};
    return std::ranges::count(devices, file.path) != 0;
}

[[noreturn]] void refuse_file(const OpenFile& file) {
    const char* kind = S_ISSOCK(file.mode)   ? "a socket"
                       : S_ISFIFO(file.mode) ? "a pipe"
                       : file.links == 0     ? "a deleted or temporary file"
                                             : "no regular file";
    throw UsageError("the run cannot be saved: its descriptor " + std::to_string(file.descriptor) + " is " + kind +
                     " (" + file.path + ")");
}

const OpenFile* with_number(const std::vector<OpenFile>& files, int descriptor) {
    const auto found = std::ranges::find(files, descriptor, &OpenFile::descriptor);
    return found != files.end() ? &*found : nullptr;
}

void place_copy(int from, const OpenFile& as) {
    if (from != as.descriptor && dup2(from, as.descriptor) < 0) throw_errno("cannot resume: cannot open " + as.path);
    fcntl(as.descriptor, F_SETFD, as.closes_on_exec ? FD_CLOEXEC : 0);
}

}  // namespace

std::optional<OpenFile> OpenFile::at(int descriptor) {
    struct stat status {};
    if (fstat(descriptor, &status) != 0) return std::nullopt;
    return OpenFile{descriptor,
                    fs::read_symlink(link_to(descriptor)),
                    fcntl(descriptor, F_GETFL),
                    (fcntl(descriptor, F_GETFD) & FD_CLOEXEC) != 0,
                    status.st_mode,
                    status.st_dev,
                    status.st_ino,
                    status.st_nlink,
                    lseek(descriptor, 0, SEEK_CUR)};
}

bool OpenFile::is_regular() const { return S_ISREG(mode) && links != 0; }
bool OpenFile::is_writable() const { return (flags & O_ACCMODE) != O_RDONLY; }

Inherited Inherited::by_this_process() {
    std::vector<OpenFile> files = all_open_files();
    std::erase_if(files, [](const OpenFile& file) { return file.closes_on_exec; });
    return {fs::current_path(), files};
}

FileJournal::Entries Inherited::streams() const {
    FileJournal::Entries entries;
    for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) {
        if (const OpenFile* file = with_number(files, descriptor); file != nullptr && file->is_regular())
            entries[file->path] = {Entry::Kind::stream, FileState::of(file->path, false)};
    }
    return entries;
}

void Inherited::cut_streams_back(const FileJournal::Entries& entries) const {
    for (const OpenFile& file : files) {
        const auto found = entries.find(file.path);
        if (found == entries.end() || found->second.kind != Entry::Kind::stream) continue;
        if (!found->second.state.difference(file.path).empty()) continue;
        found->second.state.cut_back(file.path);
        lseek(file.descriptor, 0, SEEK_END);
    }
}

std::vector<const void*> stream_buffers() {
    std::vector<const void*> buffers;
    for (const FILE* stream = newest_stream(); stream != nullptr; stream = stream->_chain)
        buffers.push_back(stream->_IO_buf_base);
    return buffers;
}

bool has_stdout_to_itself() {
    const std::optional<OpenFile> out = OpenFile::at(STDOUT_FILENO);
    if (!out || isatty(STDOUT_FILENO) == 1) return out.has_value();
    std::size_t streams = 0;
    for (const FILE* stream = newest_stream(); stream != nullptr; stream = stream->_chain) {
        const std::optional<OpenFile> file = OpenFile::at(stream->_fileno);
        streams += file && file->is_same_file(*out) ? 1 : 0;
    }
    return streams == 1;
}

// What the process has merely inherited, as from a launcher, is not the model's.
SavedFiles::SavedFiles(const Inherited& inherited, const std::set<int>& own, const std::set<int>& used,
                       std::set<std::string>& written)
    : directory_(relative_if_below(fs::current_path(), inherited.directory)) {
    for (const OpenFile& file : all_open_files()) {
        if (own.contains(file.descriptor)) continue;
        if (S_ISREG(file.mode) && file.is_writable()) sync_file(file.descriptor, file.path);
        const OpenFile* at_start = with_number(inherited.files, file.descriptor);
        if (at_start == nullptr || !at_start->is_same_file(file)) {
            add_own(file, inherited);
        } else if (file.descriptor <= STDERR_FILENO || used.contains(file.descriptor) ||
                   stream_on(file.descriptor) != nullptr) {
            add_inherited(file, *at_start, inherited);
        }
    }
    for (const std::string& name : written) {
        const FileState state = FileState::of(inherited.directory / name, false);
        if (state.exists) sync_file(inherited.directory / name), closed_.emplace(name, state);
    }
    std::erase_if(written, [this](const std::string& name) { return !closed_.contains(name); });
    for (const std::vector<Saved>* list : {&streams_, &own_}) {
        for (const Saved& open : *list) closed_.erase(open.name);
    }
}

void SavedFiles::add_inherited(const OpenFile& file, const OpenFile& at_start, const Inherited& inherited) {
    const FILE* stream = stream_on(file.descriptor);
    if (file.descriptor != STDIN_FILENO && file.is_writable()) {
        streams_.push_back(
            {file, relative_if_below(file.path, inherited.directory), FileState::of(link_to(file.descriptor), false)});
        return;
    }
    const bool was_read = file.offset != at_start.offset || (stream != nullptr && stream->_IO_buf_base != nullptr);
    if (!was_read) return;
    if (file.is_regular() || has_no_state(file)) return add_own(file, inherited);
    if (stream == nullptr || (stream->_flags & _IO_EOF_SEEN) == 0) {
        throw UsageError("the run cannot be saved: it has read a part of its input from " + file.path +
                         "; give it a file instead");
    }
    own_.push_back({file, "/dev/null"});
}

void SavedFiles::add_own(const OpenFile& file, const Inherited& inherited) {
    for (const OpenFile& first : inherited.files) {
        const std::optional<OpenFile> stream = OpenFile::at(first.descriptor);
        const bool is_output = first.descriptor == STDOUT_FILENO || first.descriptor == STDERR_FILENO;
        if (!is_output || !stream || !stream->is_same_file(first) || !file.is_same_file(first)) continue;
        if (file.is_writable() && !has_no_state(file) && (!S_ISREG(file.mode) || share_offset(file, *stream)))
            return copies_.push_back({file, "", {}, first.descriptor});
    }
    if (!(file.is_regular() || S_ISDIR(file.mode) || has_no_state(file)) || file.path.starts_with("/proc/"))
        refuse_file(file);
    const auto first = std::ranges::find_if(own_, [&](const Saved& other) { return share_offset(other.file, file); });
    own_.push_back({file, relative_if_below(file.path, inherited.directory),
                    FileState::of(file.path, (file.flags & O_ACCMODE) != O_WRONLY),
                    first != own_.end() ? first->file.descriptor : -1});
}

int SavedFiles::descriptors_end() const {
    int end = STDERR_FILENO + 1;
    for (const std::vector<Saved>* list : {&copies_, &own_})
        end = list->empty() ? end : std::max(end, list->back().file.descriptor + 1);
    return end;
}

// Only the same path says that it must be the same file. An inode's number may have been used again.
bool SavedFiles::is_same_stream(const Saved& stream, const Inherited& inherited) {
    const OpenFile* now = with_number(inherited.files, stream.file.descriptor);
    if (now == nullptr && stream.file.descriptor > STDERR_FILENO)
        throw UsageError("cannot resume: the run needs its descriptor " + std::to_string(stream.file.descriptor));
    if (now == nullptr || !S_ISREG(now->mode) || !stream.state.exists) return false;
    if (now->is_regular() && now->path == stream.file.path) return stream.state.require(now->path), true;
    const bool is_like_it = now->is_same_file(stream.file) || now->path == inherited.directory / stream.name;
    return is_like_it && stream.state.size != 0 && stream.state.difference(link_to(now->descriptor)).empty();
}

// An input may have stayed behind.
fs::path SavedFiles::place_of(const Saved& saved, const Inherited& inherited) {
    const fs::path path = inherited.directory / saved.name;
    std::error_code unknown;
    return saved.file.is_writable() || fs::exists(path, unknown) ? path : fs::path(saved.file.path);
}

void SavedFiles::reopen(const Saved& saved, const fs::path& path) {
    if (saved.copy_of >= 0) return place_copy(saved.copy_of, saved.file);
    Descriptor file = open_or_throw(path, saved.file.flags);
    lseek(file.get(), saved.file.offset, SEEK_SET);
    place_copy(file.get(), saved.file);
    if (file.get() == saved.file.descriptor) file.release();
}

SavedFiles::Cuts SavedFiles::check_files(const Inherited& inherited, FileJournal::Entries changes) const {
    Cuts cuts;
    for (const auto& [name, state] : closed_) changes.emplace(name, Entry{Entry::Kind::changed, state});
    const FileJournal::Entries all_changes = changes;
    for (const Saved& saved : own_) {
        const fs::path path = place_of(saved, inherited);
        saved.state.require(path);
        open_or_throw(path, saved.file.flags);
        changes.erase(saved.name);
        const auto writes_it = [&](const Saved& other) { return other.name == saved.name && other.file.is_writable(); };
        if (!saved.state.exists) continue;
        if (saved.file.is_writable() || all_changes.contains(saved.name)) {
            cuts.emplace_back(path, saved.state);
        } else if (fs::file_size(path) != saved.state.size && std::ranges::none_of(own_, writes_it)) {
            throw UsageError("cannot resume: " + path.string() + " has grown since the run was saved");
        }
    }
    for (const auto& [name, entry] : changes) {
        if (entry.kind != Entry::Kind::changed) continue;
        entry.state.require(inherited.directory / name);
        cuts.emplace_back(inherited.directory / name, entry.state);
    }
    return cuts;
}

void SavedFiles::restore(const Inherited& inherited, const FileJournal::Entries& changes) const {
    std::vector<const Saved*> same_streams;
    for (const Saved& stream : streams_) {
        if (is_same_stream(stream, inherited)) same_streams.push_back(&stream);
    }
    const Cuts cuts = check_files(inherited, changes);
    if (const fs::path directory = inherited.directory / directory_; chdir(directory.c_str()) != 0)
        throw_errno("cannot resume: cannot enter " + directory.string());

    for (const auto& [path, state] : cuts) state.cut_back(path);
    FileJournal::remove_directories(changes, inherited.directory);
    inherited.cut_streams_back(changes);
    for (const Saved* stream : same_streams) {
        stream->state.cut_back(link_to(stream->file.descriptor));
        const bool appended = (stream->file.flags & O_APPEND) != 0;
        lseek(stream->file.descriptor, appended ? 0 : stream->file.offset, appended ? SEEK_END : SEEK_SET);
    }
    for (const Saved& copy : copies_) place_copy(copy.copy_of, copy.file);
    for (const Saved& saved : own_) reopen(saved, place_of(saved, inherited));
}

}  // namespace tidemark::kernel
