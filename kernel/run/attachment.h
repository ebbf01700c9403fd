// A run's use of the output library, from the start of its daemon to the end.
#pragma once

#include <tidemark/output.h>

#include <stdexcept>

#include "kernel/run/settings.h"

namespace tidemark::kernel {

class Attachment {
public:
    Attachment(const Settings& settings, unsigned ranks) {
        const tidemark_kernel kernel{.run = settings.run.c_str(), .index = 0, .count = ranks, .lps = settings.lps};
        const tidemark_options options{sizeof options, nullptr, settings.forward.c_str(), settings.tee};
        if (tidemark_attach_with(&kernel, &options) != 0) throw std::runtime_error(tidemark_attach_error());
    }
    ~Attachment() { tidemark_detach(); }
    Attachment(const Attachment&) = delete;
    Attachment& operator=(const Attachment&) = delete;

    static void check_for_saving(const Settings& settings) {
        if (!settings.forward.empty()) throw UsageError("a run with --forward cannot be saved or resumed");
    }
    // The run goes on after a save.
    void pause() {}
};

}  // namespace tidemark::kernel
