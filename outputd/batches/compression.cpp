#include "outputd/batches/compression.h"

#include <zlib.h>

namespace tidemark::batches {

std::string deflated(std::string_view entries) {
    std::string bytes(entries.size(), '\0');
    uLongf size = bytes.size();
    const int result = compress2(reinterpret_cast<Bytef*>(bytes.data()), &size,
                                 reinterpret_cast<const Bytef*>(entries.data()), entries.size(), Z_BEST_SPEED);
    bytes.resize(result == Z_OK ? size : 0);
    return bytes;
}

std::optional<std::string> inflated(std::string_view compressed, std::size_t size) {
    std::string bytes(size, '\0');
    uLongf got = size;
    const int result = uncompress(reinterpret_cast<Bytef*>(bytes.data()), &got,
                                  reinterpret_cast<const Bytef*>(compressed.data()), compressed.size());
    if (result != Z_OK || got != size) return std::nullopt;
    return bytes;
}

}  // namespace tidemark::batches
