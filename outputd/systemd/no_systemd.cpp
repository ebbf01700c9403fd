// Takes the place of systemd.cpp in a build without libsystemd.
#include <cstdlib>
#include <stdexcept>

#include "common/complain.h"
#include "outputd/systemd/systemd.h"

namespace tidemark::systemd {

Descriptor take_socket() {
    throw std::runtime_error("--service needs libsystemd, and this Tidemark was built without it");
}

// Not an error, because the variable may be meant for a process that started this one.
void notify_ready() {
    if (std::getenv("NOTIFY_SOCKET") != nullptr)
        complain("cannot notify systemd: this Tidemark was built without libsystemd, so its unit needs Type=exec");
}

void notify_stopping() {}

}  // namespace tidemark::systemd
