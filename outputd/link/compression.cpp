#include "outputd/link/compression.h"

#include <zlib.h>

namespace tidemark::link {

std::string deflated(std::string_view entries) {
    std::string bytes(entries.size(), '\0');
    uLongf size = bytes.size();
    const int result = compress2(reinterpret_cast<Bytef*>(bytes.data()), &size,
                                 reinterpret_cast<const Bytef*>(entries.data()), entries.size(), Z_BEST_SPEED);
    bytes.resize(result == Z_OK ? size : 0);
    return bytes;
}

Batch inflated(Batch batch) {
    if (batch.inflated == 0) return batch;
    if (batch.inflated > max_message_size) throw Malformed("a compressed batch is too long");
    const auto bytes = std::make_shared<std::string>(batch.inflated, '\0');
    uLongf size = bytes->size();
    const int result = uncompress(reinterpret_cast<Bytef*>(bytes->data()), &size,
                                  reinterpret_cast<const Bytef*>(batch.entries.data()), batch.entries.size());
    if (result != Z_OK || size != bytes->size()) throw Malformed("a compressed batch is damaged");
    batch.entries = *bytes;
    batch.inflated = 0;
    batch.owner = bytes;
    return batch;
}

}  // namespace tidemark::link
