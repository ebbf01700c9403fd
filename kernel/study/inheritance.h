// What the processes of a study get from the one that began it.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <filesystem>

#include "kernel/study/replication.h"

namespace tidemark::kernel {

// Make it before the study opens anything.
class Inheritance {
public:
    Inheritance() {
        std::error_code unknown;
        for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", unknown))
            descriptors_.push_back(std::atoi(entry.path().filename().c_str()));
        is_known_ = !unknown;
        std::erase_if(descriptors_,
                      [](int one) { return one == STDOUT_FILENO || one == STDERR_FILENO || fcntl(one, F_GETFD) < 0; });
        for (const int one : descriptors_) {
            const off_t offset = lseek(one, 0, SEEK_CUR);
            if (offset >= 0 && (fcntl(one, F_GETFL) & O_ACCMODE) == O_RDONLY) inputs_.emplace_back(one, offset);
        }
    }

    bool is_known() const { return is_known_; }
    // All but stdout and stderr. Processes have their offsets in common.
    const std::vector<int>& descriptors() const { return descriptors_; }
    // So that each replication reads the same from a file that `main` had already opened.
    void rewind_inputs() const {
        for (const auto& [descriptor, offset] : inputs_) lseek(descriptor, offset, SEEK_SET);
    }

    static Capture capture() {
        struct stat out {};
        struct stat err {};
        const bool both = fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &err) == 0;
        return {both && out.st_dev == err.st_dev && out.st_ino == err.st_ino, isatty(STDOUT_FILENO) != 0};
    }

private:
    std::vector<int> descriptors_;
    std::vector<std::pair<int, off_t>> inputs_;
    bool is_known_ = false;
};

}  // namespace tidemark::kernel
