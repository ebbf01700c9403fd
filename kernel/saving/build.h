// What must be the same in the process that saves a memory image and in the one that restores it.
#pragma once

#include <string>
#include <vector>

#include "common/save_file.h"
#include "kernel/base/address.h"

namespace tidemark::kernel {

class Build {
public:
    // Of this process, when it starts.
    Build();

    // The pages of the program and of each library that it started with.
    const std::vector<Extent>& objects() const { return extents_; }
    // With the libraries that have been loaded since.
    void describe(SaveHeader& header) const;
    // Throws UsageError, which names the difference.
    void require_same(const SaveHeader& header) const;

private:
    std::vector<Extent> extents_;
    std::vector<std::string> files_;  // each as its checksum and its path
    std::string system_;
    std::size_t count_ = 0;  // with the vDSO
};

}  // namespace tidemark::kernel
