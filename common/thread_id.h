// The calling thread's id. glibc has `gettid` only from 2.30 on.
#pragma once

#include <sys/syscall.h>
#include <unistd.h>

namespace tidemark {

inline pid_t thread_id() { return static_cast<pid_t>(syscall(SYS_gettid)); }

}  // namespace tidemark
