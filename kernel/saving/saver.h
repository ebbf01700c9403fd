// Saves this process into a folder, and carries on in the process that resumes it.
#pragma once

#include "kernel/network/proxy.h"
#include "kernel/preload/effects.h"
#include "kernel/saving/build.h"
#include "kernel/saving/memory_image.h"
#include "kernel/saving/open_files.h"
#include "kernel/saving/process_state.h"
#include "kernel/saving/request.h"

namespace tidemark::kernel {

// The process has one if its arguments or variables mention saving. Those may yet turn out to be the model's own.
class Saver {
public:
    static Saver* instance() { return instance_; }
    // Why it has none.
    static inline constinit const char* obstacle =
        "--save and --resume must be given in full when the program is started, as flags or variables";

    static bool is_mentioned(char** argv);
    // Empty unless the process is to go on from a save.
    static std::filesystem::path folder_to_resume();
    // Before the model's constructors, with the MainHeap and fixed addresses. It does not return if there is a save to
    // resume. `proxy` is a global, and in a resumed process becomes that one's. Throws std::runtime_error.
    static void start(ProxyLink& proxy);

    // Whether what the process does to files is noted. It is from the start.
    static void watch(bool on);

    void add_run_flag(const char* name) { run_flags_.insert(name); }
    Request first_request() const { return {first_invocation_, &run_flags_}; }
    Request request() const { return {invocation_, &run_flags_}; }
    bool is_resumed() const { return resumes_ != 0; }

    // The folders that the options name. Either may be empty. Throws std::runtime_error.
    void use_folders(const std::string& save, const std::string& resume);
    const std::filesystem::path& folder() const { return folder_; }
    const std::filesystem::path& resumed_from() const { return resumed_from_; }
    // Whoever holds a copy of these keeps a resumed run waiting.
    std::vector<int> locks() const;
    FileJournal& journal() { return journal_; }
    bool has_saved() const { return !save_id_.empty(); }

    // With one thread and all signals blocked. `header` describes the run, and its parts hold what is `left_out`. It
    // returns true, and then false in each process that resumes the save. Throws UsageError for state that cannot be
    // saved, and std::system_error.
    bool save(SaveHeader header, const ExtentSet& left_out);
    // In such a process, once its options have been accepted. Throws std::runtime_error.
    void restore_files();

private:
    explicit Saver(ProxyLink& proxy) : proxy_(proxy) {}

    static void on_file_use(int directory, const char* path, int flags);
    static void on_effect(const LibcCall& effect);
    void note_write(int descriptor);
    void note_on_path(const LibcCall& effect);
    std::filesystem::path first_journal(const std::filesystem::path& folder) const;
    void undo_unsaved_run();
    void lock(const std::filesystem::path& folder);
    void take_over(Handover handover);

    static inline constinit Saver* instance_ = nullptr;

    ProxyLink& proxy_;
    const pid_t first_process_ = getpid();
    const Build build_;
    const Invocation first_invocation_ = Invocation::of_this_process();
    Invocation invocation_ = first_invocation_;
    Inherited inherited_ = Inherited::by_this_process();
    FileJournal::Entries first_streams_;
    ProcessState process_;
    std::set<std::string> run_flags_;
    unsigned resumes_ = 0;
    bool has_folders_ = false;
    std::filesystem::path folder_;
    std::filesystem::path resumed_from_;
    std::map<std::filesystem::path, Descriptor> locks_;
    FileJournal journal_;
    std::mutex mutex_;                // guards the next
    std::set<int> used_descriptors_;  // of those inherited
    std::string save_id_;
    SavedFiles files_;
};

}  // namespace tidemark::kernel
