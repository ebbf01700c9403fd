// Open MPI's mpirun copies a rank's stdout through a terminal, which takes longer than a printing model does.
#pragma once

namespace tidemark::kernel {

// Makes stdout the launcher's own, if that is this process's parent, would only copy the bytes, and Linux allows it.
void use_launchers_stdout();
// For a run that may be saved. It takes stderr too if that is a regular file, so that a resumed run can cut it back.
void use_launchers_streams();

}  // namespace tidemark::kernel
