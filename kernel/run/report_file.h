// A file that a run writes about itself when it ends.
#pragma once

#include <fcntl.h>

#include <string>

#include "common/above_stdio.h"

namespace tidemark::kernel {

// It is opened at once, so that a bad path is found before the run and not after it. Throws std::system_error.
class ReportFile {
public:
    // An empty path means no file.
    ReportFile(const std::string& contents, const std::string& path)
        : failure_("cannot write " + contents + " to " + path) {
        if (path.empty()) return;
        constexpr mode_t any_user = 0666;
        file_ = above_stdio(Descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, any_user)));
        if (!file_) throw_errno(failure_);
    }

    explicit operator bool() const { return static_cast<bool>(file_); }
    void write(const std::string& text) const {
        if (dprintf(file_.get(), "%s", text.c_str()) < 0) throw_errno(failure_);
    }

private:
    std::string failure_;
    Descriptor file_;
};

}  // namespace tidemark::kernel
