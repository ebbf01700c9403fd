/* Preloaded into mpirun, it lets each child reach exec before mpirun sets its process group, which then fails. */
#include <sys/syscall.h>
#include <unistd.h>

int setpgid(pid_t pid, pid_t pgid) {
    if (pid != 0) usleep(200000);
    return (int)syscall(SYS_setpgid, pid, pgid);
}
