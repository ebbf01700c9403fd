// Raises the limit on open files.
#pragma once

#include <sys/resource.h>

namespace tidemark {

// A model may keep a file for each LP. The daemon and a sequential run must both open as many as the system allows.
inline void allow_many_files() {
    rlimit files{};
    if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
}

}  // namespace tidemark
