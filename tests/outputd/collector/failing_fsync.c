/* Preloaded, this makes the disk seem full to fdatasync for as long as the file that $DISK_IS_FULL names exists. */
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

int fdatasync(int descriptor) {
    const char* sign = getenv("DISK_IS_FULL");
    if (sign == NULL || access(sign, F_OK) != 0) return (int)syscall(SYS_fdatasync, descriptor);
    errno = ENOSPC;
    return -1;
}
