#include "outputd/systemd/systemd.h"

#include <systemd/sd-daemon.h>

namespace tidemark::systemd {

Descriptor take_socket() { return sd_listen_fds(1) == 1 ? Descriptor(SD_LISTEN_FDS_START) : Descriptor(); }

void notify_ready() { sd_notify(0, "READY=1"); }

void notify_stopping() { sd_notify(0, "STOPPING=1"); }

}  // namespace tidemark::systemd
