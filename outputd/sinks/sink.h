// Buffers and writes the committed bytes of one of the model's streams.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/descriptor.h"
#include "outputd/records/record_ref.h"
#include "outputd/records/stdio_buffer.h"
#include "outputd/sinks/byte_buffer.h"
#include "outputd/sinks/progress_line.h"
#include "shm/device.h"

namespace tidemark::outputd {

using shm::FileIdentity;

// A byte is "due" once stdio would have written it. Keeping to that makes a file exact even if two streams write it
// or the model reads it back. A prompt sink does not wait for its bytes to be due.
class Sink {
public:
    // `device`, unless it is null, records each write, so that the kernel can cut one that a killed daemon left torn.
    Sink(Descriptor descriptor, std::string name, const shm::BufferState& state, shm::Device* device);

    const FileIdentity& file() const { return file_; }
    const std::string& name() const { return name_; }
    int descriptor() const { return descriptor_.get(); }
    void set_prompt(bool prompt) { prompt_ = prompt; }

    void begin_call() { calls_.push_back(unwritten_.size()); }
    void put(shm::Bytes bytes) {
        unwritten_.append(bytes);
        stdio_.put(bytes);
    }
    // Takes some of the first records, if they are short calls to `stream` and it has room. Returns the rest.
    Sequence put_calls(shm::StreamId stream, Sequence records);
    bool has_a_block() const { return due() >= block_size; }
    // The model's fflush: every byte becomes due. None is written yet.
    void flush() { stdio_.flush(); }
    void write_due() { write_first(due()); }
    // Leaves out a call that is only partly due, so that the file ends between two calls whenever the run dies.
    void write_due_calls();
    void write_all() { write_first(unwritten_.size()); }

    shm::Bytes unwritten() const { return unwritten_.bytes(); }
    // After `write_due`, how many bytes were written before they were due.
    std::size_t ahead() const { return stdio_.held() - unwritten_.size(); }

private:
    static constexpr std::size_t block_size = std::size_t{256} << 10;

    std::size_t due() const { return unwritten_.size() - (prompt_ ? 0 : std::min(stdio_.held(), unwritten_.size())); }
    // Where the last call begins that does so at or before `offset`, or 0.
    std::size_t call_at(std::size_t offset) const;
    void write_first(std::size_t size);
    [[noreturn]] void fail(std::size_t written);

    Descriptor descriptor_;
    std::string name_;
    shm::Device* device_;
    FileIdentity file_;
    std::optional<TerminalShare> terminal_;
    bool regular_ = false;
    bool prompt_ = false;
    StdioBuffer stdio_{shm::Buffering::none, 0, 0};
    ByteBuffer unwritten_;
    std::vector<std::size_t> calls_;  // where they begin in it
};

}  // namespace tidemark::outputd
