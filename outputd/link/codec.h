// The serialiser as the wire and the disk use it: on strings, and trusting nothing that it reads.
#pragma once

#include <array>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "common/codec.h"

namespace tidemark::link {

struct Malformed : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class StringOutput {
public:
    explicit StringOutput(std::string& bytes) : bytes_(bytes) {}
    void write(const void* bytes, std::size_t size) { bytes_.append(static_cast<const char*>(bytes), size); }

private:
    std::string& bytes_;
};

class StringInput {
public:
    explicit StringInput(std::string_view bytes) : rest_(bytes) {}

    std::string_view take(std::size_t size) {
        if (size > rest_.size()) throw Malformed("a message is cut short");
        const std::string_view taken = rest_.substr(0, size);
        rest_.remove_prefix(size);
        return taken;
    }
    void read(void* bytes, std::size_t size) { std::memcpy(bytes, take(size).data(), size); }
    bool empty() const { return rest_.empty(); }

private:
    std::string_view rest_;
};

using Encoder = BasicEncoder<StringOutput, ReadBy::any_release>;
using Decoder = BasicDecoder<StringInput, ReadBy::any_release>;

template <class... Values>
std::string encoded(const Values&... values) {
    std::string bytes;
    Encoder{bytes}(values...);
    return bytes;
}

}  // namespace tidemark::link
