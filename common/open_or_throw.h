// Opens a file with O_CLOEXEC, or throws an error that names it.
#pragma once

#include <fcntl.h>

#include "common/descriptor.h"

namespace tidemark {

inline Descriptor open_or_throw(const std::string& path, int flags, mode_t mode = 0666) {
    Descriptor file(open(path.c_str(), flags | O_CLOEXEC, mode));
    if (!file) throw_errno("cannot open " + path);
    return file;
}

}  // namespace tidemark
