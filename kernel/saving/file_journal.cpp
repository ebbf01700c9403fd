#include "kernel/saving/file_journal.h"

#include <sys/mman.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "common/checksum.h"
#include "common/complain.h"
#include "common/open_or_throw.h"
#include "kernel/base/usage_error.h"

namespace tidemark::kernel {
namespace {

constexpr std::string_view journal_prefix = "tidemark.files-";
constexpr char journal_version[] = "tidemark-files 1";

std::string record_of(const std::string& text) { return std::to_string(checksum(text)) + ' ' + text + '\0'; }

std::string record_of(const std::string& name, const FileJournal::Entry& entry) {
    std::string text;
    const FileState& state = entry.state;
    for (const std::uint64_t number : {static_cast<std::uint64_t>(entry.kind), state.exists ? 1UL : 0UL,
                                       state.is_whole ? 1UL : 0UL, state.size, state.sum})
        text.append(std::to_string(number)).append(1, ' ');
    return record_of(text + name);
}

void write_and_sync(const std::filesystem::path& path, int flags, const std::string& bytes) {
    const Descriptor file = open_or_throw(path, O_WRONLY | flags);
    errno = ENOSPC;  // for a write that falls short
    if (write(file.get(), bytes.data(), bytes.size()) != static_cast<ssize_t>(bytes.size()))
        throw_errno("cannot write " + path.string());
    sync_file(file.get(), path);
}

// It is a file of its own, so that the user can remove it.
std::filesystem::path lasting_call_of(std::filesystem::path journal) { return journal += ".lasting"; }

}  // namespace

std::filesystem::path FileJournal::path_in(const std::filesystem::path& folder, const std::string& save_id) {
    return folder / (std::string(journal_prefix) + save_id);
}

void FileJournal::create(const std::filesystem::path& journal, const Entries& entries) {
    std::string bytes = record_of(journal_version);
    for (const auto& [name, entry] : entries) bytes += record_of(name, entry);
    const std::filesystem::path draft = path_in(journal.parent_path(), "new");
    write_and_sync(draft, O_CREAT | O_TRUNC, bytes);
    if (rename(draft.c_str(), journal.c_str()) != 0) throw_errno("cannot write " + journal.string());
}

// An unfinished last record was cut short by a kill, before its file was changed.
FileJournal::Entries FileJournal::read(const std::filesystem::path& journal) {
    const auto refuse = [&] { throw UsageError("cannot resume: " + journal.string() + " is missing or damaged"); };
    std::ifstream file(journal);
    std::string record;
    if (!std::getline(file, record, '\0') || file.eof() || record + '\0' != record_of(journal_version)) refuse();
    Entries entries;
    while (std::getline(file, record, '\0') && !file.eof()) {
        std::istringstream fields(record);
        fields.imbue(std::locale::classic());
        std::uint64_t sum = 0;
        unsigned kind = 0;
        FileState state;
        std::string name;
        fields >> sum >> kind >> state.exists >> state.is_whole >> state.size >> state.sum;
        std::getline(fields.ignore(), name, '\0');
        const Entry entry{static_cast<Entry::Kind>(kind), state};
        if (record + '\0' != record_of(name, entry)) refuse();
        entries.emplace(name, entry);
    }
    return entries;
}

void FileJournal::require_undoable(const std::filesystem::path& journal, const Entries& entries,
                                   const std::filesystem::path& start) {
    if (std::string call; std::getline(std::ifstream(lasting_call_of(journal)), call)) {
        throw UsageError("cannot resume: since the point that it would go back to, the run has called " + call +
                         ", which Tidemark cannot undo; undo that if need be, and remove " +
                         lasting_call_of(journal).string());
    }
    for (const auto& [name, entry] : entries) {
        if (entry.kind != Entry::Kind::directory) continue;
        std::error_code absent;
        for (const std::filesystem::path& path : std::filesystem::directory_iterator(start / name, absent)) {
            if (entries.contains(relative_if_below(path, start))) continue;
            throw UsageError("cannot resume: the run made " + (start / name).string() + " after its save, and " +
                             path.filename().string() + " in it is not its own; move that away");
        }
    }
}

// What a directory holds follows it in the order of names.
void FileJournal::remove_directories(const Entries& entries, const std::filesystem::path& start) {
    for (auto at = entries.rbegin(); at != entries.rend(); ++at) {
        const std::filesystem::path path = start / at->first;
        const auto parent = entries.find(relative_if_below(path.parent_path(), start));
        if (at->second.kind == Entry::Kind::directory ||
            (parent != entries.end() && parent->second.kind == Entry::Kind::directory))
            std::filesystem::remove(path);
    }
}

void FileJournal::remove_all_but(const std::filesystem::path& journal) {
    std::error_code ignored;
    for (const std::filesystem::path& other : std::filesystem::directory_iterator(journal.parent_path(), ignored)) {
        if (other.filename().string().starts_with(journal_prefix) && other != journal) unlink(other.c_str());
    }
}

void FileJournal::note(const std::filesystem::path& path, int flags, const std::filesystem::path& start) {
    std::error_code unknown;
    const std::filesystem::file_status status = std::filesystem::status(path, unknown);
    if (exists(status) && !is_regular_file(status)) return;
    const std::string name = relative_if_below(path, start);
    const std::scoped_lock lock(mutex_);
    char* const shared_read = shared_reads_.empty() ? nullptr : &shared_reads_[checksum(name) % shared_reads_.size()];
    if ((flags & (O_ACCMODE | O_CREAT)) == O_RDONLY) {
        if (shared_read != nullptr) *shared_read = 1;
        return static_cast<void>(read_.insert(name));
    }
    const bool is_known = !written_.insert(name).second;
    if (!changed_.insert(name).second) return;
    const bool was_read = read_.contains(name) || (shared_read != nullptr && *shared_read != 0);
    if ((flags & (O_TRUNC | O_EXCL)) != O_TRUNC || was_read) {
        append(name, {Entry::Kind::changed, FileState::of(path, was_read || (flags & O_ACCMODE) == O_RDWR)});
    } else if (is_known || shared_read != nullptr ||
               directories_.contains(relative_if_below(path.parent_path(), start))) {
        append(name, {Entry::Kind::emptied, {}});
    }
}

void FileJournal::note_directory(const std::filesystem::path& path, const std::filesystem::path& start) {
    const std::string name = relative_if_below(path, start);
    const std::scoped_lock lock(mutex_);
    if (directories_.insert(name).second) append(name, {Entry::Kind::directory, {}});
}

void FileJournal::note_stream(const std::filesystem::path& path) {
    const std::scoped_lock lock(mutex_);
    append(path, {Entry::Kind::stream, FileState::of(path, false)});
}

void FileJournal::note_lasting(const std::string& call) {
    const std::scoped_lock lock(mutex_);
    if (!lasting_call_.empty()) return;
    lasting_call_ = call;
    if (!journal_.empty()) write_lasting_call();
}

bool FileJournal::has_made_directory(const std::filesystem::path& path, const std::filesystem::path& start) {
    const std::scoped_lock lock(mutex_);
    return directories_.contains(relative_if_below(path, start));
}

void FileJournal::follow(std::filesystem::path journal, const Entries& entries) {
    if (!journal_.empty())
        read_.clear(), changed_.clear(), directories_.clear(), read_by_children_.clear(), lasting_call_.clear();
    for (const auto& [name, entry] : entries) changed_.insert(name);
    journal_ = std::move(journal);
    unwritten_.clear();
    lasting_call_.empty() ? static_cast<void>(unlink(lasting_call_of(journal_).c_str())) : write_lasting_call();
}

// A replication that is ahead of its turn would have to wait if it wrote its reads into the journal.
void FileJournal::share_with_children(bool on) {
    constexpr std::size_t flags = std::size_t{64} << 10;
    const LibraryScope scope;
    if (on == !shared_reads_.empty()) return;
    if (on) {
        void* pages = mmap(nullptr, flags, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        if (pages == MAP_FAILED) throw_errno("cannot get memory");
        shared_reads_ = {static_cast<char*>(pages), flags};
        std::ranges::copy(read_by_children_, shared_reads_.begin());
        return;
    }
    read_by_children_.assign(shared_reads_.begin(), shared_reads_.end());
    munmap(std::exchange(shared_reads_, {}).data(), flags);
    if (access(journal_.c_str(), F_OK) != 0) return;
    for (const auto& [name, entry] : read(journal_)) {
        if (entry.kind < Entry::Kind::stream) written_.insert(name);
    }
}

void FileJournal::append(const std::string& name, const Entry& entry) try {
    if (journal_.empty()) return static_cast<void>(unwritten_.emplace(name, entry));
    write_and_sync(journal_, O_APPEND, record_of(name, entry));
} catch (const std::system_error& failure) {
    give_up(failure);
}

void FileJournal::write_lasting_call() try {
    write_and_sync(lasting_call_of(journal_), O_CREAT | O_TRUNC, lasting_call_ + '\n');
    sync_file(journal_.parent_path());
} catch (const std::system_error& failure) {
    give_up(failure);
}

// Without the entry a resumed run would be wrong, and without the journal it is refused.
void FileJournal::give_up(const std::system_error& failure) {
    if (unlink(journal_.c_str()) == 0)
        complain(std::string("warning: the last save can no longer be resumed: ") + failure.what());
}

}  // namespace tidemark::kernel
