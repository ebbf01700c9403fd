#include "kernel/saving/saver.h"

#include <dlfcn.h>
#include <sys/stat.h>
#include <tidemark/output.h>

#include "common/complain.h"
#include "common/errno_kept.h"
#include "common/library_scope.h"
#include "common/open_or_throw.h"
#include "common/random_bytes.h"
#include "common/signals_blocked.h"
#include "common/variables.h"
#include "kernel/base/process_id.h"
#include "kernel/base/usage_error.h"
#include "kernel/saving/folder_lock.h"
#include "kernel/saving/run_flags.h"
#include "kernel/saving/summed_output.h"

namespace tidemark::kernel {
namespace {

// Empty for an empty name.
std::filesystem::path folder_at(const std::string& name, const std::filesystem::path& start) {
    if (name.empty()) return {};
    return (std::filesystem::weakly_canonical(start / name) / "").parent_path();
}

// The flag may be the model's own, and then the variable counts.
std::filesystem::path folder_with_save(const Invocation& invocation, const std::filesystem::path& start) {
    std::filesystem::path found;
    for (const Request::Given& given : Request(invocation, nullptr).changeable) {
        if (given.option == "resume" && !given.text.empty() && SaveFile::is_in(start / given.text))
            found = folder_at(given.text, start);
    }
    return found;
}

[[noreturn]] void resume_from(const std::filesystem::path& folder, const ProxyLink& proxy) {
    const SignalsBlocked blocked;
    const Descriptor lock = lock_folder(folder);
    const SaveFile save(folder);
    Build().require_same(save.header());
    restore_memory_image(save.file().get(), save.header().text().size(),
                         {lock.get(), proxy.calls.get(), proxy.posted.get()});
}

[[noreturn]] void refuse_empty_folder(const std::string& name) {
    throw UsageError("no run is saved in " + name + "; to start one there if need be, give --save the same folder");
}

// Empty for what no save is concerned with.
std::filesystem::path resolved(int directory, const char* path) {
    const std::string from = directory == AT_FDCWD ? "/proc/self/cwd" : "/proc/self/fd/" + std::to_string(directory);
    std::error_code unknown;
    std::filesystem::path whole = std::filesystem::weakly_canonical(std::filesystem::path(from) / path, unknown);
    if (unknown || whole.native().starts_with("/proc/") || whole.native().starts_with("/sys/")) whole.clear();
    return whole;
}

// The daemon and the memory limit ask them about this process.
void adopt_launch(const Invocation& invocation) {
    for (const char* name :
         {"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE", "PMI_RANK", "PMI_SIZE",
          "MPI_LOCALNRANKS", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS", "SLURM_STEP_TASKS_PER_NODE"}) {
        unsetenv(name);
        const std::string start = std::string(name) + '=';
        for (const std::string& entry : invocation.variables) {
            if (entry.starts_with(start)) setenv(name, &entry[start.size()], 0);
        }
    }
}

}  // namespace

bool Saver::is_mentioned(char** argv) {
    for (; *argv != nullptr; ++argv) {
        const std::string_view flag = std::string_view(*argv).substr(0, std::string_view(*argv).find('='));
        if (flag == "--save" || flag == "--resume") return true;
    }
    return !environment_variable("TIDEMARK_SAVE").empty() || !environment_variable("TIDEMARK_RESUME").empty();
}

std::filesystem::path Saver::folder_to_resume() {
    return folder_with_save(Invocation::of_this_process(), std::filesystem::current_path());
}

void Saver::start(ProxyLink& proxy) {
    const Request request(Invocation::of_this_process(), nullptr);
    const auto given = [&](const char* option) {
        return folder_at(request[option].value_or(""), std::filesystem::current_path());
    };
    lock_stderr(std::array{given("resume"), given("save")});
    if (const std::filesystem::path folder = folder_to_resume(); !folder.empty()) resume_from(folder, proxy);
    instance_ = new Saver(proxy);
    instance_->undo_unsaved_run();
    instance_->first_streams_ = instance_->inherited_.streams();
    watch(true);
}

// It belongs to these options, so that another run in the same folder does not cut this one's output away.
std::filesystem::path Saver::first_journal(const std::filesystem::path& folder) const {
    const std::string run = std::filesystem::read_symlink("/proc/self/exe") += Request(invocation_, nullptr).fixed;
    return FileJournal::path_in(folder, std::to_string(checksum(run)));
}

// A run that was killed before its first save starts again, with its files as they were.
void Saver::undo_unsaved_run() {
    const Request request(invocation_, nullptr);
    const std::string name = request["resume"].value_or("");
    const std::filesystem::path folder = folder_at(name, inherited_.directory);
    if (folder != folder_at(request["save"].value_or(""), inherited_.directory) || folder.empty()) {
        if (!name.empty() && name == environment_variable("TIDEMARK_RESUME")) refuse_empty_folder(name);
        return;
    }
    if (access(first_journal(folder).c_str(), F_OK) != 0) return;
    lock(folder);
    const FileJournal::Entries entries = FileJournal::read(first_journal(folder));
    FileJournal::require_undoable(first_journal(folder), entries, inherited_.directory);
    inherited_.cut_streams_back(entries);
    for (const auto& [file, entry] : entries) {
        const std::filesystem::path path = inherited_.directory / file;
        if (entry.kind == FileJournal::Entry::Kind::changed && entry.state.difference(path).empty())
            entry.state.cut_back(path);
    }
    FileJournal::remove_directories(entries, inherited_.directory);
}

void Saver::watch(bool on) {
    tidemark_on_file_use(on ? on_file_use : nullptr);
    if (void* setter = dlsym(RTLD_DEFAULT, LibcCall::setter); setter != nullptr)
        reinterpret_cast<void (*)(LibcCall::Watcher)>(setter)(on ? on_effect : nullptr);
}

void Saver::on_file_use(int directory, const char* path, int flags) {
    const LibraryScope scope;
    const ErrnoKept kept;
    const std::filesystem::path whole = resolved(directory, path);
    if (!whole.empty()) instance_->journal_.note(whole, flags, instance_->inherited_.directory);
}

void Saver::on_effect(const LibcCall& effect) {
    if (LibraryScope::active()) return;
    const LibraryScope scope;
    const ErrnoKept kept;
    if (effect.kind == LibcCall::Kind::writes) return instance_->note_write(effect.descriptor);
    if (effect.path != nullptr) return instance_->note_on_path(effect);
    if (effect.kind == LibcCall::Kind::lasting) instance_->journal_.note_lasting(effect.call);
}

// A signal handler may come here, so nothing is allocated unless the file is one of those inherited.
void Saver::note_write(int descriptor) {
    for (const OpenFile& file : inherited_.files) {
        if (descriptor <= STDERR_FILENO || file.descriptor <= STDERR_FILENO || !file.is_regular()) continue;
        struct stat status {};
        if (fstat(descriptor, &status) != 0 || status.st_dev != file.device || status.st_ino != file.inode) continue;
        const std::scoped_lock lock(mutex_);
        if (file.is_writable() && used_descriptors_.insert(file.descriptor).second) journal_.note_stream(file.path);
    }
}

// A call that will fail changes nothing.
void Saver::note_on_path(const LibcCall& effect) {
    namespace fs = std::filesystem;
    const fs::path given = (fs::path(effect.path) / "").parent_path();
    const fs::path parent = resolved(effect.descriptor, given.has_parent_path() ? given.parent_path().c_str() : ".");
    const fs::path path = parent / given.filename();
    std::error_code unknown;
    if (parent.empty() || !fs::is_directory(parent, unknown)) return;
    const fs::file_status status = fs::symlink_status(path, unknown);
    const fs::path& start = inherited_.directory;
    if (effect.kind == LibcCall::Kind::makes_directory) {
        if (!exists(status)) journal_.note_directory(path, start);
    } else if (effect.kind != LibcCall::Kind::lasting && (is_regular_file(status) || !exists(status))) {
        const int replacing = O_WRONLY | O_CREAT | (exists(status) ? O_TRUNC : O_EXCL);
        journal_.note(path, effect.kind == LibcCall::Kind::removes ? O_RDWR : replacing, start);
    } else if (std::string_view(effect.call).starts_with("rename") || !journal_.has_made_directory(path, start)) {
        journal_.note_lasting(std::string(effect.call) + " on " + path.string());
    }
}

void declare_run_flag(const char* name) {
    if (Saver::instance() != nullptr) Saver::instance()->add_run_flag(name);
}

void Saver::lock(const std::filesystem::path& folder) {
    if (!locks_.contains(folder)) locks_.emplace(folder, lock_folder(folder));
}

std::vector<int> Saver::locks() const {
    std::vector<int> all;
    for (const auto& [folder, lock] : locks_) all.push_back(lock.get());
    return all;
}

void Saver::use_folders(const std::string& save, const std::string& resume) {
    const LibraryScope scope;
    if (std::exchange(has_folders_, true)) return;
    folder_ = folder_at(save, inherited_.directory);
    const std::filesystem::path to_resume = folder_at(resume, inherited_.directory);
    if (is_resumed() ? to_resume != resumed_from_ : !resume.empty() && to_resume != folder_)
        refuse_empty_folder(resume);
    if (folder_.empty()) return;
    std::error_code failure;
    std::filesystem::create_directories(folder_, failure);
    if (failure) throw UsageError("cannot make the folder " + save + ": " + failure.message());
    lock(folder_);
    if (is_resumed()) return;
    first_streams_.insert(journal_.unwritten().begin(), journal_.unwritten().end());
    FileJournal::create(first_journal(folder_), first_streams_);
    journal_.follow(first_journal(folder_), {});
}

// Only the last rename makes it count.
bool Saver::save(SaveHeader header, const ExtentSet& left_out) {
    const SizeSignalDiscarded discarded;
    const std::filesystem::path draft = SaveFile::path_in(folder_) += ".new";
    const std::string last_id = save_id_;
    std::filesystem::path journal;
    try {
        std::vector<int> own = locks();
        own.insert(own.end(), {proxy_.calls.get(), proxy_.posted.get()});
        files_ = SavedFiles(inherited_, {own.begin(), own.end()}, used_descriptors_, journal_.written());
        process_.save();
        save_id_ = std::to_string(checksum(random_bytes<std::array<std::byte, word_size>>()));
        journal = FileJournal::path_in(folder_, save_id_);
        header.add("id", save_id_);
        header.add("program", std::filesystem::read_symlink("/proc/self/exe"));
        header.add("options", first_request().fixed);
        build_.describe(header);
        FileJournal::create(journal, {});
        Descriptor file = open_or_throw(draft, O_WRONLY | O_CREAT | O_TRUNC, S_IRUSR | S_IWUSR);
        if (const Handover* handover = write_memory_image(file, header.text(), build_.objects(), left_out);
            handover != nullptr) {
            file.release();
            return take_over(*handover), false;
        }
        sync_file(file.get(), draft);
        sync_file(folder_);  // for the names of the parts
        if (rename(draft.c_str(), SaveFile::path_in(folder_).c_str()) != 0) throw_errno("cannot write");
    } catch (...) {
        unlink(draft.c_str());
        unlink(journal.c_str());
        save_id_ = last_id;
        throw;
    }
    journal_.follow(journal, {});
    sync_file(folder_);
    FileJournal::remove_all_but(journal);
    return true;
}

// It must not throw, for `save` would take that for its own failure.
void Saver::take_over(Handover handover) try {
    for (auto& [folder, lock] : locks_) lock.release();
    locks_.clear();
    proxy_.calls.release();
    proxy_.posted.release();
    proxy_ = {Descriptor(handover.proxy_calls), Descriptor(handover.proxy_posted)};
    has_folders_ = false;
    ++resumes_;
    resumed_process = {first_process_, getpid()};
    invocation_ = Invocation::of_this_process();
    inherited_ = Inherited::by_this_process();
    resumed_from_ = folder_with_save(invocation_, inherited_.directory);
    locks_.emplace(resumed_from_, Descriptor(handover.resume_lock));
    adopt_variables(invocation_);
    adopt_launch(invocation_);
    process_.restore();
} catch (const std::exception& failure) {
    complain(std::string("cannot resume: ") + failure.what());
    std::_Exit(status_usage);
}

void Saver::restore_files() {
    const auto move_away = [this](Descriptor& own) {
        own = Descriptor(fcntl(own.get(), F_DUPFD_CLOEXEC, files_.descriptors_end()));
    };
    for (auto& [folder, lock] : locks_) move_away(lock);
    move_away(proxy_.calls);
    move_away(proxy_.posted);
    const std::filesystem::path journal = FileJournal::path_in(resumed_from_, save_id_);
    FileJournal::Entries changes = FileJournal::read(journal);
    FileJournal::require_undoable(journal, changes, inherited_.directory);
    files_.restore(inherited_, changes);
    std::erase_if(changes, [](const auto& one) { return one.second.kind >= FileJournal::Entry::Kind::stream; });
    FileJournal::create(journal, changes);  // also without an unfinished record
    journal_.follow(journal, changes);
}

}  // namespace tidemark::kernel
