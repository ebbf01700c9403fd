// What the daemon and the collector ask of systemd. A build has either systemd.cpp or no_systemd.cpp.
#pragma once

#include "common/descriptor.h"

namespace tidemark::systemd {

// The socket that this process was started with, if it got just one. Throws if the build has no libsystemd.
Descriptor take_socket();

// These do nothing unless systemd waits for them.
void notify_ready();
void notify_stopping();

}  // namespace tidemark::systemd
