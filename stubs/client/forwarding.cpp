#include "stubs/client/forwarding.h"

#include <fcntl.h>
#include <stdio_ext.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <array>
#include <climits>
#include <filesystem>

#include "common/above_stdio.h"
#include "common/open_or_throw.h"
#include "common/replace.h"
#include "stubs/client/client.h"

namespace tidemark::stubs {
namespace {

namespace fs = std::filesystem;

constexpr const char* only_there = ", which is written only at the collector; add --tee";
constexpr const char* reopening = "freopen on stdout or stderr, which it cannot do in a forwarded run";

Descriptor scratch_file() { return above_stdio(Descriptor(memfd_create("tidemark-held", MFD_CLOEXEC))); }

// All zeros if the descriptor is not open.
struct stat status_of(int descriptor) {
    struct stat status {};
    fstat(descriptor, &status);
    return status;
}

shm::FileIdentity identity_of(int descriptor) {
    const struct stat status = status_of(descriptor);
    return {status.st_dev, status.st_ino};
}

Descriptor read_from(const std::string& path, off_t offset) {
    Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (file) lseek(file.get(), offset, SEEK_SET);
    return file;
}

std::string link_to(int descriptor) { return "/proc/self/fd/" + std::to_string(descriptor); }

std::string normal(const std::string& path) { return fs::path(path).lexically_normal(); }

std::map<shm::FileIdentity, std::vector<int>> descriptors_by_file() {
    std::map<shm::FileIdentity, std::vector<int>> all;
    std::error_code unknown;
    for (const fs::path& entry : fs::directory_iterator("/proc/self/fd", unknown)) {
        const int descriptor = std::stoi(entry.filename());
        all[identity_of(descriptor)].push_back(descriptor);
    }
    return all;
}

// Points every descriptor on the file of `old` at that of `target`. The model may have made copies of descriptor 1.
void redirect(const Descriptor& old, const Descriptor& target) {
    const auto identity = identity_of(old.get());
    if (!old || !target) return;
    if (identity_of(STDOUT_FILENO) == identity) dup2(target.get(), STDOUT_FILENO);
    auto all = descriptors_by_file();
    for (const int descriptor : all[identity]) {
        if (descriptor != old.get()) dup2(target.get(), descriptor);
    }
}

void replace(int descriptor, const Descriptor& by) {
    dup3(by.get(), descriptor, (fcntl(descriptor, F_GETFD) & FD_CLOEXEC) != 0 ? O_CLOEXEC : 0);
}

void replace_all(const std::vector<int>& descriptors, const Descriptor& by) {
    for (const int descriptor : descriptors) replace(descriptor, by);
}

// The end that is read, and then the one that is written.
std::pair<Descriptor, Descriptor> open_pipe() {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) throw_errno("cannot create a pipe to the daemon");
    return {above_stdio(Descriptor(ends[0])), above_stdio(Descriptor(ends[1]))};
}

// Returns what it still holds. A flush would change the order of the bytes if another stream shares the pipe.
std::string empty_stdout(const shm::FileIdentity& pipe) {
    const auto is_on_pipe = [&](const FILE* file) { return identity_of(file->_fileno) == pipe; };
    if (std::ranges::count_if(lendable_files(), is_on_pipe) <= 1) TIDEMARK_REAL(fflush)(stdout);
    if (stdout->_mode > 0) return "";
    return {stdout->_IO_write_base, std::exchange(stdout->_IO_write_ptr, stdout->_IO_write_base)};
}

}  // namespace

std::string absolute(const char* name) {
    std::error_code unknown;
    return fs::absolute(name, unknown);
}

Forwarding::Forwarding()
    : real_output_(copy_above_stdio(STDOUT_FILENO)), held_output_(scratch_file()), held_errors_(scratch_file()) {
    if (real_output_ && held_output_) dup2(held_output_.get(), STDOUT_FILENO);
}

Forwarding::~Forwarding() { restore(); }

void Forwarding::keep_errors(shm::Bytes bytes) const {
    if (is_waiting()) write_out(held_errors_.get(), bytes);
}

void Forwarding::release_held() const {
    std::array<std::byte, BUFSIZ> block{};
    for (off_t at = 0;;) {
        const ssize_t count = pread(held_output_.get(), block.data(), block.size(), at);
        if (count <= 0) return;
        write_out(real_output_.get(), std::span(block).first(static_cast<std::size_t>(count)));
        at += count;
    }
}

// A descriptor that the model has pointed elsewhere meanwhile stays as it is.
void Forwarding::restore() const {
    if (is_waiting()) {
        disown();
        return release_held();
    }
    if (identity_of(STDOUT_FILENO) == output_pipe_) dup2(real_output_.get(), STDOUT_FILENO);
    if (identity_of(STDERR_FILENO) == errors_pipe_) dup2(real_errors_.get(), STDERR_FILENO);
}

void Forwarding::disown() const { redirect(held_output_, real_output_); }

void Forwarding::plan_stretch(shm::Stretch stretch, std::string run, std::vector<int> locks) {
    stretch_ = std::move(stretch);
    usual_run_ = std::move(run);
    locks_ = std::move(locks);
    if (pause_) follow_directory(*pause_);
}

// What lies below the directory that a run began in follows the directory that it is resumed in.
void Forwarding::follow_directory(Pause& pause) {
    const fs::path now = fs::current_path();
    if (now == pause.directory) return;
    const fs::path old = stretch_.directory;
    stretch_.directory = (now / old.lexically_relative(pause.directory) / "").lexically_normal().parent_path();
    pause.directory = now;
    const auto moved = [&](const std::string& path) {
        const fs::path below = fs::path(path).lexically_relative(old);
        return below.empty() || *below.begin() == ".." ? path : (stretch_.directory / below).string();
    };
    for (Carried& file : pause.files) file.path = moved(file.path);
    for (const auto& [path, offset] : std::exchange(written_here_, {})) written_here_.emplace(moved(path), offset);
}

void Forwarding::pause() {
    auto descriptors = descriptors_by_file();
    Pause pause{
        fs::current_path(), empty_stdout(output_pipe_), descriptors[output_pipe_], descriptors[errors_pipe_], {}};
    const Descriptor nothing = above_stdio(open_or_throw("/dev/null", O_WRONLY));
    const auto carry = [&](const shm::Message& message) {
        Carried file{{}, std::string(message.text().substr(sizeof(shm::CarriedFile))), {}};
        std::memcpy(static_cast<void*>(&file.state), message.bytes.data(), sizeof file.state);
        if (file.state.pipe != Identity{}) file.descriptors = descriptors[file.state.pipe];
        if (file.descriptors.empty()) file.state = {file.state.size, {}, file.state.appends, false};
        replace_all(file.descriptors, message.descriptor ? message.descriptor : nothing);
        pause.files.push_back(std::move(file));
    };
    const std::scoped_lock lock(daemon_->mutex());
    daemon_->ask(shm::Kind::pause, {}, carry);
    replace_all(pause.output, real_output_ ? real_output_ : nothing);
    replace_all(pause.errors, real_errors_ ? real_errors_ : nothing);
    real_output_ = {};
    real_errors_ = {};
    file_pipes_.clear();
    untimed_pipes_.clear();
    daemon_ = nullptr;
    pause_ = std::move(pause);
}

void Forwarding::go_on(Pause pause) {
    real_output_ = copy_above_stdio(STDOUT_FILENO);
    real_errors_ = copy_above_stdio(STDERR_FILENO);
    const int local_output = daemon_->plan().tee ? real_output_.get() : -1;
    replace_all(pause.output, capture_standard(STDOUT_FILENO, shm::standard_output, {}, local_output));
    replace_all(pause.errors, capture_standard(STDERR_FILENO, shm::standard_error, {}, real_errors_.get()));
    TIDEMARK_REAL(fwrite)(pause.unflushed.data(), 1, pause.unflushed.size(), stdout);
    for (const auto& [state, path, descriptors] : pause.files) {
        const auto [reading, writing] = descriptors.empty() ? std::pair<Descriptor, Descriptor>() : open_pipe();
        const std::scoped_lock lock(daemon_->mutex());
        if (reading) daemon_->send({shm::Signal::loan}, reading.get());
        if (state.local) daemon_->send({shm::Signal::loan}, descriptors.front());
        const std::string body = std::string(shm::text_of(shm::bytes_of(state))) + path;
        daemon_->direct().write({.kind = shm::Kind::carry}, shm::bytes_in(body));
        replace_all(descriptors, writing);
        if (writing) adopt(writing.get());
    }
}

void Forwarding::start(Daemon& daemon) {
    if (standard_reopened_) refuse(reopening);
    for (const int lock : locks_) {
        const std::scoped_lock guard(daemon.mutex());
        daemon.send({shm::Signal::loan}, lock);
        daemon.direct().write({.kind = shm::Kind::hold});
    }
    if (pause_) {
        daemon_ = &daemon;
        return go_on(*std::exchange(pause_, std::nullopt));
    }
    const bool tee = daemon.plan().tee;
    if (tee) release_held();
    if (identity_of(STDOUT_FILENO) != identity_of(held_output_.get())) real_output_ = copy_above_stdio(STDOUT_FILENO);
    real_errors_ = copy_above_stdio(STDERR_FILENO);
    daemon_ = &daemon;
    const Descriptor held = std::exchange(held_output_, {});
    redirect(held, capture_standard(STDOUT_FILENO, shm::standard_output, held, tee ? real_output_.get() : -1));
    capture_standard(STDERR_FILENO, shm::standard_error, std::exchange(held_errors_, {}), real_errors_.get());
    capture_open_files();
}

Descriptor Forwarding::capture_standard(int descriptor, shm::StreamId stream, const Descriptor& past, int local) {
    lseek(past.get(), 0, SEEK_SET);
    Descriptor pipe = make_pipe(stream, "", past.get(), local);
    dup2(pipe.get(), descriptor);
    (descriptor == STDOUT_FILENO ? output_pipe_ : errors_pipe_) = identity_of(descriptor);
    return pipe;
}

// A file that the model can only add to goes on at the collector. What it already holds is sent first.
void Forwarding::capture_open_files() {
    for (FILE* file : lendable_files()) {
        const int descriptor = file->_fileno;
        const struct stat status = status_of(descriptor);
        if (__freadable(file) != 0 || !S_ISREG(status.st_mode) || status.st_nlink == 0) continue;
        if (std::ranges::count(locks_, identity_of(descriptor), identity_of) != 0) continue;
        const auto known = std::ranges::find_if(written_here_, [&](const auto& written) {
            std::error_code unknown;
            return fs::equivalent(written.first, link_to(descriptor), unknown);
        });
        const bool noted = known != written_here_.end();
        const std::string path = noted ? known->first : fs::read_symlink(link_to(descriptor)).string();
        const Descriptor past = read_from(path, noted ? known->second : 0);
        if (noted) written_here_.erase(known);
        const char mode = (fcntl(descriptor, F_GETFL) & O_APPEND) != 0 ? 'a' : 'w';
        const Descriptor pipe = make_pipe({}, mode + path, past.get(), daemon_->plan().tee ? descriptor : -1);
        replace(descriptor, pipe);
        adopt(descriptor);
    }
}

Descriptor Forwarding::make_pipe(shm::StreamId stream, const std::string& name, int past, int local) {
    auto [reading, writing] = open_pipe();
    send_pipe(stream, name, past, reading.get(), local);
    return std::move(writing);
}

void Forwarding::send_pipe(shm::StreamId stream, const std::string& name, int past, int pipe, int local) {
    const std::scoped_lock lock(daemon_->mutex());
    for (const int descriptor : {past, pipe, local}) {
        if (descriptor >= 0) daemon_->send({shm::Signal::loan}, descriptor);
    }
    const shm::PipeDescriptors parts{past >= 0, pipe >= 0, local >= 0};
    const std::string body = std::string(shm::text_of(shm::bytes_of(parts))) + name;
    daemon_->direct().write({.stream = stream, .kind = shm::Kind::tap}, shm::bytes_in(body));
}

void Forwarding::send_copies() {
    for (const auto& [path, offset] : written_here_) {
        if (const Descriptor past = read_from(path, offset)) send_pipe({}, 'w' + path, past.get(), -1, -1);
    }
}

void Forwarding::finish() {
    send_copies();
    restore();
}

bool Forwarding::carries(FILE* file) const {
    const Identity identity = identity_of(file->_fileno);
    if (file == stdout || file == stderr) {
        if (identity == (file == stdout ? output_pipe_ : errors_pipe_)) return true;
        throw std::runtime_error("the model redirected stdout or stderr, which it cannot do in a forwarded run");
    }
    const std::scoped_lock lock(mutex_);
    return file_pipes_.contains(identity);
}

void Forwarding::adopt(int descriptor) {
    const std::scoped_lock lock(mutex_);
    file_pipes_.insert(identity_of(descriptor));
}

bool Forwarding::can_forward(const std::string& path) const {
    const std::scoped_lock lock(mutex_);
    return !is_waiting() && !written_here_.contains(normal(path));
}

bool Forwarding::forwards_all() const {
    const std::scoped_lock lock(mutex_);
    return !is_waiting() && written_here_.empty();
}

FILE* Forwarding::open(const std::string& path, const char* mode) {
    const int models_errno = errno;
    Descriptor pipe;
    or_give_up([&] {
        const std::scoped_lock lock(daemon_->mutex());
        daemon_->ask(shm::Kind::divert, shm::bytes_in(mode[0] + path),
                     [&](shm::Message made) { pipe = above_stdio(std::move(made.descriptor)); });
    });
    adopt(pipe.get());
    errno = models_errno;
    return TIDEMARK_REAL(fdopen)(pipe.release(), "w");
}

void Forwarding::opened_here(const std::string& path, FILE* file) {
    const struct stat status = status_of(file->_fileno);
    const std::string name = normal(path);
    const bool system_file = name.starts_with("/dev/") || name.starts_with("/proc/") || name.starts_with("/sys/");
    if (__fwritable(file) == 0 || !S_ISREG(status.st_mode) || system_file) return;
    const bool appends = is_waiting() && (fcntl(file->_fileno, F_GETFL) & O_APPEND) != 0;
    const std::scoped_lock lock(mutex_);
    appends ? written_here_.try_emplace(name, status.st_size) : written_here_.insert_or_assign(name, 0);
}

void Forwarding::before_raw_write(int descriptor, bool in_event) {
    if (descriptor == STDERR_FILENO || (descriptor == STDOUT_FILENO && !in_event)) return;
    or_give_up([&] {
        if (!S_ISFIFO(status_of(descriptor).st_mode) || !keeps_times()) return;
        const Identity identity = identity_of(descriptor);
        // Lending stdout after each event would let it run ahead of such writes.
        const bool is_output = in_event && identity == output_pipe_;
        if (is_output) keeps_times_ = false;
        std::unique_lock lock(mutex_);
        if (!is_output && !(file_pipes_.contains(identity) && untimed_pipes_.insert(identity).second)) return;
        lock.unlock();
        const std::scoped_lock daemons_lock(daemon_->mutex());
        daemon_->ask(shm::Kind::untimed, is_output ? shm::Bytes() : shm::bytes_of(identity));
    });
}

void Forwarding::use(const char* call, const char* name) {
    if (is_waiting() || (name == nullptr && !daemon_->plan().tee)) return;
    or_give_up([&] {
        const std::string path = name == nullptr ? "" : absolute(name).substr(0, PATH_MAX);
        std::unique_lock lock(daemon_->mutex());
        if (daemon_->ask(shm::Kind::sync, shm::bytes_in(path)).empty()) return;
        lock.unlock();
        refuse(std::string(call) + " on " + name + only_there);
    });
}

void Forwarding::reopen(const char* name, const FILE* file) {
    standard_reopened_ |= file == stdout || file == stderr;
    if (!is_waiting() && standard_reopened_) refuse(reopening);
    use("freopen", name);
}

std::optional<Forwarding::StandIn> Forwarding::before_seeking(int descriptor, FILE* flushed) {
    const Identity identity = identity_of(descriptor);
    if (const std::scoped_lock lock(mutex_); !file_pipes_.contains(identity)) return std::nullopt;
    if (flushed != nullptr) TIDEMARK_REAL(fflush)(flushed);
    std::optional<StandIn> stand_in;
    const std::scoped_lock lock(daemon_->mutex());
    daemon_->ask(shm::Kind::locate, shm::bytes_of(identity), [&](const shm::Message& located) {
        stand_in = {descriptor, copy_above_stdio(descriptor), std::string(located.text()),
                    status_of(located.descriptor.get()).st_size};
        if (!stand_in->pipe) throw_errno("cannot tell the position in " + stand_in->path);
        replace(descriptor, located.descriptor);
    });
    return stand_in;
}

// The collector can only add to a file. One that the model goes back in is written here from then on.
void Forwarding::after_seeking(const char* call, const StandIn& stand_in) {
    const auto& [descriptor, pipe, path, size] = stand_in;
    if (status_of(descriptor).st_size == size && lseek(descriptor, 0, SEEK_CUR) == size)
        return replace(descriptor, pipe);
    if (!daemon_->plan().tee) refuse(call + (" to move within " + path) + only_there);
    const std::scoped_lock lock(mutex_);
    written_here_.emplace(path, 0);
}

void Forwarding::refuse(const std::string& cause) {
    if (thread_state.mode == Mode::alone) TIDEMARK_REAL(fflush)(nullptr);
    give_up("the model called " + cause);
}

}  // namespace tidemark::stubs
