// Answers the requests that a kernel waits on: settle, recall, detach, invite, goodbye and those of a forwarded run.
#pragma once

#include "outputd/daemon/pipeline.h"

namespace tidemark::outputd {

// Does nothing if it is too early, so call it after each pass. `address` is where kernels connect to this daemon.
void answer_request(Pipeline& pipeline, Source& source, const std::string& address);

}  // namespace tidemark::outputd
