// Gives a model its errno back after work of Tidemark's own.
#pragma once

#include <cerrno>

namespace tidemark {

class ErrnoKept {
public:
    ErrnoKept() = default;
    ~ErrnoKept() { errno = value_; }
    ErrnoKept(const ErrnoKept&) = delete;
    ErrnoKept& operator=(const ErrnoKept&) = delete;

private:
    int value_ = errno;
};

}  // namespace tidemark
