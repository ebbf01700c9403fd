// A run's use of the output library, from the start of its daemon to the end.
#pragma once

#include <tidemark/output.h>
#include <tidemark/stretches.h>

#include <stdexcept>

#include "common/checksum.h"
#include "common/library_scope.h"
#include "kernel/run/settings.h"
#include "kernel/saving/saver.h"

namespace tidemark::kernel {

class Attachment {
public:
    Attachment(const Settings& settings, unsigned ranks) {
        const LibraryScope scope;
        const Forward own{settings.forward, settings.run, settings.tee};
        const bool in_stretches = last_ != nullptr || (settings.is_saved() && !settings.forward.empty());
        const Forward& to = in_stretches ? begin_stretch(own) : own;
        const tidemark_kernel kernel{.run = to.run.c_str(), .index = 0, .count = ranks, .lps = settings.lps};
        const tidemark_options options{sizeof options, nullptr, to.endpoint.c_str(), to.tee};
        if (tidemark_attach_with(&kernel, &options) != 0) throw std::runtime_error(tidemark_attach_error());
    }
    ~Attachment() {
        tidemark_detach();
        if (is_paused_) tidemark_end_stretch();
    }
    Attachment(const Attachment&) = delete;
    Attachment& operator=(const Attachment&) = delete;

    // At the start, and in each process that resumes the run.
    static void check_for_saving(const Settings& settings) {
        if (Saver::instance() == nullptr || !Saver::instance()->is_resumed()) return;
        if (last_ == nullptr && !settings.forward.empty())
            throw UsageError("cannot resume with --forward: the run was saved without it");
        if (last_ == nullptr) return;
        if (settings.sequential)
            throw UsageError("cannot resume with --sequential: the run is forwarded; use --threads 1");
        last_->is_first_of_process = true;
    }
    // The run goes on after a save.
    void pause() { is_paused_ = true; }

private:
    struct Forward {
        std::string endpoint;
        std::string run;
        bool tee;
        bool is_first_of_process = true;
    };

    // A resumed run keeps its last collector and name, unless it is given others.
    static const Forward& begin_stretch(const Forward& own) {
        const Saver& saver = *Saver::instance();
        const Request request = saver.request();
        if (last_ == nullptr) last_ = new Forward(own);
        if (saver.is_resumed()) {
            if (const std::string given = request["forward"].value_or(""); !given.empty()) last_->endpoint = given;
            if (const std::string given = request["run"].value_or(""); !given.empty()) last_->run = given;
        }
        // It belongs to these options, so that another run in the same folder does not take this one's place.
        const std::string options = std::filesystem::read_symlink("/proc/self/exe").string() + request.fixed;
        const std::string note = saver.folder() / ("tidemark.forwarded-" + std::to_string(checksum(options)));
        const std::vector<int> locks = saver.locks();
        const tidemark_stretch stretch{note.c_str(), request["resume"].has_value(),
                                       std::exchange(last_->is_first_of_process, false), locks.data(), locks.size()};
        tidemark_begin_stretch(&stretch);
        return *last_;
    }

    static inline constinit Forward* last_ = nullptr;  // null unless the run is saved and forwarded

    bool is_paused_ = false;
};

}  // namespace tidemark::kernel
