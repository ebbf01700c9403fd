#include "outputd/daemon/forwarded_destination.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <array>
#include <filesystem>

#include "outputd/daemon/pacing.h"

namespace tidemark::outputd {
namespace {

using shm::Kind;
using shm::StreamId;

FileIdentity identity_of(const Descriptor& descriptor) {
    struct stat status {};
    if (fstat(descriptor.get(), &status) != 0) throw_errno("cannot examine a tap");
    return {status.st_dev, status.st_ino};
}

std::string normal(std::string_view path) { return std::filesystem::path(path).lexically_normal(); }

}  // namespace

ForwardedDestination::ForwardedDestination(Source& kernel, bool tee)
    : kernel_(kernel), router_(kernel.router()), tee_(tee), ready_pipes_(epoll_create1(EPOLL_CLOEXEC)) {
    if (!ready_pipes_) throw_errno("cannot watch the taps");
}

ForwardedFile& ForwardedDestination::file_at(std::string_view path) {
    const std::string name = normal(path);
    const auto [entry, fresh] = files_.try_emplace(name, ForwardedFile{name});
    if (struct stat status{}; fresh && stat(name.c_str(), &status) == 0) {
        entry->second.size = static_cast<std::uint64_t>(status.st_size);
    }
    return entry->second;
}

// While streams are lent, a capture pipe outlasts the `close` record of its stream, so then it does not show that the
// file is open.
ForwardedFile& ForwardedDestination::open(std::string_view opening, bool count_pipe) {
    if (opening.size() < 2) throw std::runtime_error("a record opens a file with no name");
    ForwardedFile& file = file_at(opening.substr(1));
    file.open(opening.front(), file.streams > 0 || (count_pipe && file.pipe));
    if (tee_) file.open_local();
    return file;
}

// What the capture pipes hold was written before this record.
void ForwardedDestination::take_over(const shm::Record& record) {
    if (record.kind == Kind::hold) return held_.push_back(kernel_.next_descriptor());
    if (record.kind == Kind::carry) return carry_on(record);
    const Descriptor lent = record.kind == Kind::lend ? kernel_.next_descriptor() : Descriptor();
    collect();
    plain_time_ = shm::no_event;
    record.kind == Kind::lend ? borrow(record.stream, lent, shm::body_as<shm::BufferState>(record)) : take_pipe(record);
}

void ForwardedDestination::borrow(StreamId id, const Descriptor& descriptor, const shm::BufferState& state) {
    const auto found = by_pipe_.find(identity_of(descriptor));
    if (found == by_pipe_.end()) throw std::runtime_error("the kernel lent a stream that is not forwarded");
    ForwardedFile& file = *found->second;
    const bool holds_back = file.appends && state.buffering == shm::Buffering::full;
    add({id, &file, true, holds_back});
    if (id == shm::standard_output) router_.set_stdout_unflushed(state.ahead != 0);
    if (!file.is_standard()) router_.tell_collector(Kind::open, id, (holds_back ? 'b' : 'u') + file.name);
}

void ForwardedDestination::add(Stream stream) {
    const StreamId id = stream.id;
    if (by_id_.contains(id)) throw std::runtime_error("a record opens an impossible stream");
    ++stream.file->streams;
    by_id_.emplace(id, streams_.insert(streams_.end(), std::move(stream)));
}

void ForwardedDestination::apply(const shm::Record& record) {
    const std::string_view body = shm::text_of(record.body());
    if (record.kind == Kind::open) {
        ForwardedFile& file = open(body, false);
        return add({record.stream, &file, false, file.appends});
    }
    if (record.stream == shm::every_stream) {
        // Newest first, as glibc does.
        for (auto each = streams_.rbegin(); each != streams_.rend(); ++each) release(*each, each->held.size());
        return;
    }
    const auto found = by_id_.find(record.stream);
    if (found == by_id_.end()) throw std::runtime_error("the model used a file that it had closed");
    Stream& stream = *found->second;
    if (record.kind != Kind::flush && record.kind != Kind::close) return put(stream, body);
    release(stream, stream.held.size());
    if (record.kind == Kind::flush) return;
    --stream.file->streams;
    stream.file->close_local_if_unused();
    streams_.erase(found->second);
    by_id_.erase(found);
}

void ForwardedDestination::put(Stream& stream, std::string_view bytes) {
    if (!stream.holds_back) return write(*stream.file, bytes);
    release(stream, append_buffered(stream.held, bytes));
}

void ForwardedDestination::release(Stream& stream, std::size_t count) {
    if (count == 0) return;
    write(*stream.file, std::string_view(stream.held).substr(0, count));
    stream.held.erase(0, count);
}

void ForwardedDestination::write(ForwardedFile& file, std::string_view bytes) {
    file.size += bytes.size();
    if (!file.local) return;
    // The two may be one terminal.
    if (ForwardedFile& other = &file == &output_ ? errors_ : output_; file.is_standard() && other.local) {
        other.local->write_all();
    }
    file.local->begin_call();
    file.local->put(shm::bytes_in(bytes));
    if (file.local->has_a_block()) file.local->write_all();
    unwritten_.insert(&file);
}

void ForwardedDestination::write_due() {
    while (!unwritten_.empty()) {
        if (const ForwardedFile* file = unwritten_.extract(unwritten_.begin()).value(); file->local)
            file->local->write_all();
    }
}

void ForwardedDestination::write_all() {
    apply({.stream = shm::every_stream, .kind = Kind::flush});
    write_due();
}

void ForwardedDestination::give_back() {
    write_due();
    plain_time_ = kernel_.request()->time;
    by_id_.clear();
    for (const Stream& stream : std::exchange(streams_, {})) {
        ForwardedFile& file = *stream.file;
        --file.streams;
        if (!file.is_standard()) router_.tell_collector(Kind::close, stream.id, stream.holds_back ? "-" : "");
        const Descriptor pipe = stream.lent ? Descriptor() : write_end_for(file);
        const bool ahead = &file == &output_ && router_.stdout_unflushed();
        kernel_.control().send({shm::Signal::returned, stream.id, ahead ? 1U : 0U}, pipe.get(),
                               shm::bytes_in(stream.held));
    }
}

std::string ForwardedDestination::carry_out(const Source::Request& request) {
    const auto& [kind, body, time] = request;
    collect();
    write_due();
    if (kind == Kind::divert) {
        ForwardedFile& file = open(body, true);
        router_.tell_collector(Kind::open, shm::pipe_stream, body);
        router_.tell_collector(Kind::close, shm::pipe_stream);
        kernel_.control().send({shm::Signal::returned}, write_end_for(file).get());
    } else if (kind == Kind::pause) {
        hand_on_files();
    } else if (kind == Kind::untimed && body.empty()) {
        router_.tell_collector(Kind::untimed, shm::every_stream);
    } else if (FileIdentity pipe; kind != Kind::sync && body.size() == sizeof pipe) {
        std::memcpy(static_cast<void*>(&pipe), body.data(), sizeof pipe);
        const ForwardedFile& file = *by_pipe_.at(pipe);
        if (kind == Kind::untimed) return tell_untimed(file), "";
        kernel_.control().send({shm::Signal::returned}, file.stand_in().get(), shm::bytes_in(file.name));
    }
    return kind == Kind::sync && !tee_ && files_.contains(normal(body)) ? body : "";
}

void ForwardedDestination::tell_untimed(const ForwardedFile& file) {
    router_.tell_collector(Kind::open, shm::pipe_stream, 'u' + file.name);
    router_.tell_collector(Kind::untimed, shm::pipe_stream);
    router_.tell_collector(Kind::close, shm::pipe_stream);
}

void ForwardedDestination::hand_on_files() {
    for (const auto& [path, file] : files_) {
        const shm::CarriedFile state{file.size, file.pipe ? identity_of(file.pipe) : FileIdentity{}, file.appends,
                                     file.pipe && file.local};
        const std::string bytes = std::string(shm::text_of(shm::bytes_of(state))) + path;
        kernel_.control().send({shm::Signal::returned}, state.local ? file.local->descriptor() : -1,
                               shm::bytes_in(bytes));
    }
}

void ForwardedDestination::carry_on(const shm::Record& record) {
    shm::CarriedFile state{};
    if (record.size <= sizeof state) throw std::runtime_error("a record in the device has the wrong size");
    std::memcpy(static_cast<void*>(&state), record.body().data(), sizeof state);
    ForwardedFile& file = file_at(shm::text_of(record.body().subspan(sizeof state)));
    file.size = state.size;
    file.appends = state.appends;
    if (state.pipe != FileIdentity{}) watch(file, kernel_.next_descriptor());
    if (state.local) file.keep_local(kernel_.next_descriptor());
}

void ForwardedDestination::take_pipe(const shm::Record& record) {
    const std::string_view body = shm::text_of(record.body());
    if (body.size() < sizeof(shm::PipeDescriptors))
        throw std::runtime_error("a record in the device has the wrong size");
    const auto descriptor_if = [&](std::size_t part) {
        return body[part] != 0 ? kernel_.next_descriptor() : Descriptor();
    };
    const Descriptor past = descriptor_if(offsetof(shm::PipeDescriptors, past));
    Descriptor pipe = descriptor_if(offsetof(shm::PipeDescriptors, pipe));
    Descriptor local = descriptor_if(offsetof(shm::PipeDescriptors, local));

    const std::string_view opening = body.substr(sizeof(shm::PipeDescriptors));
    const bool standard = opening.empty();
    if (const std::string path = standard ? "" : normal(opening.substr(1)); !pipe && !tee_ && files_.contains(path)) {
        throw std::runtime_error("the model wrote " + path + " both as a stream and in place; add --tee");
    }
    if (!standard) router_.tell_collector(Kind::open, shm::pipe_stream, opening);
    if (!pipe && router_.is_timed()) router_.tell_collector(Kind::untimed, shm::pipe_stream);
    if (past) send_earlier_output(past, standard ? record.stream : shm::pipe_stream);
    if (!standard) router_.tell_collector(Kind::close, shm::pipe_stream);
    if (!pipe) return;
    ForwardedFile& file = !standard                               ? file_at(opening.substr(1))
                          : record.stream == shm::standard_output ? output_
                                                                  : errors_;
    if (file.pipe) throw std::runtime_error("the model had " + file.name + " open twice when the forwarded run began");
    file.appends = opening.starts_with('a');
    if (local) file.keep_local(std::move(local));
    watch(file, std::move(pipe));
}

void ForwardedDestination::send_earlier_output(const Descriptor& past, StreamId stream) {
    std::array<char, shm::max_body_size> block{};
    for (;;) {
        const ssize_t count = read(past.get(), block.data(), block.size());
        if (count < 0) throw_errno("cannot read a file to forward it");
        if (count == 0) return;
        router_.tell_collector(Kind::output, stream, {block.data(), static_cast<std::size_t>(count)});
        for (router_.service(); !router_.wants(); router_.service()) {
            if (kernel_.control().hangs_up(shortest_sleep)) throw std::runtime_error("the model ended early");
        }
    }
}

void ForwardedDestination::watch(ForwardedFile& file, Descriptor pipe) {
    epoll_event event{EPOLLIN, {.ptr = &file}};
    if (fcntl(pipe.get(), F_SETFL, O_NONBLOCK) != 0 ||
        epoll_ctl(ready_pipes_.get(), EPOLL_CTL_ADD, pipe.get(), &event) != 0) {
        throw_errno("cannot watch a tap");
    }
    by_pipe_[identity_of(pipe)] = &file;
    file.pipe = std::move(pipe);
}

// One pipe for all streams on a file keeps their writes in order.
Descriptor ForwardedDestination::write_end_for(ForwardedFile& file) {
    std::array<int, 2> ends{-1, -1};
    if (file.pipe) {
        ends[1] = ::open(("/proc/self/fd/" + std::to_string(file.pipe.get())).c_str(), O_WRONLY | O_CLOEXEC);
    } else if (pipe2(ends.data(), O_CLOEXEC) == 0) {
        watch(file, Descriptor(ends[0]));
    }
    if (ends[1] < 0) throw_errno("cannot create a pipe for " + file.name);
    return Descriptor(ends[1]);
}

bool ForwardedDestination::collect() {
    events_.resize(by_pipe_.size() + 1);
    const int ready = epoll_wait(ready_pipes_.get(), events_.data(), static_cast<int>(events_.size()), 0);
    for (const epoll_event& event : std::span(events_).first(static_cast<std::size_t>(std::max(ready, 0)))) {
        ForwardedFile& file = *static_cast<ForwardedFile*>(event.data.ptr);
        if (drain_pipe(file)) continue;
        epoll_ctl(ready_pipes_.get(), EPOLL_CTL_DEL, file.pipe.get(), nullptr);
        by_pipe_.erase(identity_of(std::exchange(file.pipe, {})));
        file.close_local_if_unused();
    }
    return ready > 0;
}

// Takes all that the pipe held at the call, but does not chase a writer that goes on. Returns whether it is still open.
bool ForwardedDestination::drain_pipe(ForwardedFile& file) {
    std::array<char, shm::max_body_size> block;
    const auto next = [&] { return read(file.pipe.get(), block.data(), block.size()); };
    ssize_t count = next();
    if (count <= 0) return count != 0;
    if (!file.is_standard()) router_.tell_collector(Kind::open, shm::pipe_stream, 'u' + file.name);
    for (ssize_t left = fcntl(file.pipe.get(), F_GETPIPE_SZ); count > 0; count = left < 0 ? -1 : next()) {
        const std::string_view bytes(block.data(), static_cast<std::size_t>(count));
        router_.tell_collector(Kind::output, file.pipe_stream, bytes, plain_time_);
        write(file, bytes);
        left -= count;
    }
    if (!file.is_standard()) router_.tell_collector(Kind::close, shm::pipe_stream);
    return count != 0;
}

}  // namespace tidemark::outputd
