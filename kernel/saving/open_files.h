// The descriptors of a process at a save, and the files that it had written and closed.
#pragma once

#include <sys/types.h>

#include <optional>

#include "kernel/saving/file_journal.h"

namespace tidemark::kernel {

struct OpenFile {
    // Empty if it is not open.
    static std::optional<OpenFile> at(int descriptor);

    bool is_same_file(const OpenFile& other) const { return device == other.device && inode == other.inode; }
    bool is_regular() const;  // and not deleted
    bool is_writable() const;

    int descriptor;
    std::string path;  // as Linux shows it
    int flags;
    bool closes_on_exec;
    mode_t mode;
    dev_t device;
    ino_t inode;
    nlink_t links;
    off_t offset;
};

// What a process got from the one that started it.
struct Inherited {
    static Inherited by_this_process();

    // The first is for a run that has no save yet.
    FileJournal::Entries streams() const;
    void cut_streams_back(const FileJournal::Entries& entries) const;

    std::filesystem::path directory;
    std::vector<OpenFile> files;
};

// Of all open streams. Some may be null.
std::vector<const void*> stream_buffers();

// Whether stdout can be flushed with no effect on the order of the bytes in any file.
bool has_stdout_to_itself();

class SavedFiles {
public:
    SavedFiles() = default;
    // Syncs all that has been written. `own` are the engine's descriptors, and `used` the inherited ones that the model
    // has written to with no stream. It drops from `written` what is gone. Throws UsageError for what cannot be saved,
    // and std::system_error.
    SavedFiles(const Inherited& inherited, const std::set<int>& own, const std::set<int>& used,
               std::set<std::string>& written);

    // No descriptor from this one on will be replaced.
    int descriptors_end() const;
    // Throws UsageError, before it changes anything, if a file is not as it was.
    void restore(const Inherited& inherited, const FileJournal::Entries& changes) const;

private:
    struct Saved {
        OpenFile file;
        std::string name;  // as `relative_if_below` gives it
        FileState state{};
        int copy_of = -1;
    };
    using Cuts = std::vector<std::pair<std::filesystem::path, FileState>>;

    void add_inherited(const OpenFile& file, const OpenFile& at_start, const Inherited& inherited);
    void add_own(const OpenFile& file, const Inherited& inherited);
    Cuts check_files(const Inherited& inherited, FileJournal::Entries changes) const;
    static bool is_same_stream(const Saved& stream, const Inherited& inherited);
    static std::filesystem::path place_of(const Saved& saved, const Inherited& inherited);
    static void reopen(const Saved& saved, const std::filesystem::path& path);

    std::string directory_;
    std::vector<Saved> streams_;  // stdout and its kin, which the new process has its own of
    std::vector<Saved> copies_;   // of those
    std::vector<Saved> own_;
    std::map<std::string, FileState> closed_;
};

}  // namespace tidemark::kernel
