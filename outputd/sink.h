// One of the model's streams in the daemon's hands: a descriptor, and the committed bytes on their way to it.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/descriptor.h"
#include "outputd/progress_line.h"
#include "outputd/stdio_buffer.h"

namespace tidemark::outputd {

using shm::FileIdentity;

// A byte is "due" once stdio would have written it. Keeping to that makes a file exact even if two streams write it
// or the model reads it back. A prompt sink does not wait for its bytes to be due.
class Sink {
public:
    Sink(Descriptor descriptor, std::string name, const shm::Loan& loan);

    const FileIdentity& file() const { return file_; }
    int descriptor() const { return descriptor_.get(); }
    void set_prompt(bool prompt) { prompt_ = prompt; }

    void put(shm::Bytes bytes);
    // The model's fflush: every byte becomes due. None is written yet.
    void flush() { stdio_.flush(); }
    void write_due() { write_all_but(prompt_ ? 0 : stdio_.held()); }
    void write_all() { write_all_but(0); }

    shm::Bytes unwritten() const { return unwritten_; }
    // After `write_due`, how many bytes were written before they were due.
    std::size_t ahead() const { return stdio_.held() - unwritten_.size(); }

private:
    void write_all_but(std::size_t kept);

    Descriptor descriptor_;
    std::string name_;
    FileIdentity file_;
    std::optional<TerminalShare> terminal_;
    bool prompt_ = false;
    StdioBuffer stdio_{shm::Buffering::none, 0, 0};
    std::vector<std::byte> unwritten_;
};

}  // namespace tidemark::outputd
