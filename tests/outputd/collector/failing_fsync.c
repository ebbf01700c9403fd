/* Preloaded, this makes the disk seem full to fdatasync for as long as the file that $DISK_IS_FULL names exists.
 * It also hangs for as long as there is a file `hang` beside the one to sync, and then makes one named `hanging`. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static void hang_if_asked(int descriptor) {
    char link[32], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) <= 0 || path[0] != '/') return;
    *strrchr(path, '/') = '\0';
    const int folder = open(path, O_RDONLY);
    while (faccessat(folder, "hang", F_OK, 0) == 0) {
        close(openat(folder, "hanging", O_WRONLY | O_CREAT, 0600));
        usleep(1000);
    }
    close(folder);
}

int fdatasync(int descriptor) {
    hang_if_asked(descriptor);
    const char* sign = getenv("DISK_IS_FULL");
    if (sign == NULL || access(sign, F_OK) != 0) return (int)syscall(SYS_fdatasync, descriptor);
    errno = ENOSPC;
    return -1;
}
