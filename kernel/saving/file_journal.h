// Notes how each file was before the run first changed it after a save, so that a resumed run can undo the change.
//
// A save itself knows only the files that the run had used by then.
#pragma once

#include <map>
#include <mutex>
#include <set>
#include <span>
#include <vector>

#include "kernel/saving/file_state.h"

namespace tidemark::kernel {

class FileJournal {
public:
    struct Entry {
        enum class Kind : std::uint8_t {
            changed,
            emptied,   // before any other use, which the resumed run will do again
            stream,    // an inherited descriptor's file, that no save knows of
            directory  // that the run has made
        };

        Kind kind;
        FileState state;
    };
    using Entries = std::map<std::string, Entry>;  // by path, as `relative_if_below` gives it

    static std::filesystem::path path_in(const std::filesystem::path& folder, const std::string& save_id);
    // These throw std::system_error, and `read` a UsageError if the journal is damaged.
    static void create(const std::filesystem::path& journal, const Entries& entries);
    static Entries read(const std::filesystem::path& journal);
    // Throws UsageError if a lasting call has been noted, or a directory that the run made holds what it did not make.
    static void require_undoable(const std::filesystem::path& journal, const Entries& entries,
                                 const std::filesystem::path& start);
    // With what they hold.
    static void remove_directories(const Entries& entries, const std::filesystem::path& start);
    static void remove_all_but(const std::filesystem::path& journal);

    // Before the model uses a file. `flags` are those of `open`. Any thread may call it.
    void note(const std::filesystem::path& path, int flags, const std::filesystem::path& start);
    // These too come before the call, on any thread.
    void note_directory(const std::filesystem::path& path, const std::filesystem::path& start);
    void note_stream(const std::filesystem::path& path);
    // `call` cannot be undone, so the run is not resumed from this journal's save.
    void note_lasting(const std::string& call);
    bool has_made_directory(const std::filesystem::path& path, const std::filesystem::path& start);

    // From now on entries go to this journal, which has `entries`.
    void follow(std::filesystem::path journal, const Entries& entries);
    // While it is on, forked processes note their files too. Turn it off before a save. Throws std::system_error.
    void share_with_children(bool on);
    // Those that were noted before there was a journal.
    const Entries& unwritten() const { return unwritten_; }
    // Every file that the run has opened to write.
    std::set<std::string>& written() { return written_; }

private:
    void append(const std::string& name, const Entry& entry);
    void write_lasting_call();
    void give_up(const std::system_error& failure);

    std::mutex mutex_;
    std::filesystem::path journal_;
    Entries unwritten_;
    std::string lasting_call_;  // the first since the last save
    std::set<std::string> written_;
    // Since the last save.
    std::set<std::string> read_;
    std::set<std::string> changed_;
    std::set<std::string> directories_;
    std::vector<char> read_by_children_;  // a flag for each hash of a name
    std::span<char> shared_reads_;        // the same in shared memory, or empty
};

}  // namespace tidemark::kernel
