// Random bytes from the system, for keys and tokens.
#pragma once

#include <sys/random.h>

#include "common/descriptor.h"

namespace tidemark {

template <class Array>
Array random_bytes() {
    Array bytes{};
    if (getentropy(bytes.data(), bytes.size()) != 0) throw_errno("cannot get random bytes");
    return bytes;
}

}  // namespace tidemark
