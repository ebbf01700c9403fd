/* Usage: committing HEAP STACK. Its LPs allocate HEAP MiB in all, and main uses STACK MiB of stack, which the LPs read.
 * Prints how many MiB they got, and how many Linux would charge the process under strict overcommit. */
#include <alloca.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../programs/hops.h"

enum { MIB = 1 << 20 };

static unsigned heap_mib;
static const char* on_stack;

static void allocate(Hopper* lp) {
    unsigned got = 0;
    for (char* block; got < heap_mib / HOPPERS && (block = malloc(MIB)) != NULL; ++got) {
        block[MIB - 1] = 1;
        lp->own = block;
    }
    printf("got %u\n", got);
}

static void read_stack(Hopper* lp) { printf("%u reads %c\n", lp->me, *on_stack); }

static long charged_kib(void) {
    FILE* status = fopen("/proc/self/status", "r");
    long sum = 0;
    for (char line[256]; fgets(line, sizeof line, status) != NULL;) {
        if (strncmp(line, "VmData:", 7) == 0 || strncmp(line, "VmStk:", 6) == 0)
            sum += strtol(strchr(line, ':') + 1, NULL, 10);
    }
    fclose(status);
    return sum;
}

int main(int argc, char** argv) {
    if (argc != 3) return 2;
    heap_mib = (unsigned)strtoul(argv[1], NULL, 10);
    const size_t stack_size = strtoul(argv[2], NULL, 10) * MIB + 1;
    on_stack = memset(alloca(stack_size), 's', stack_size);
    on_start = allocate;
    const int status = run_hops(read_stack, heap_mib == 0 ? 200 : 0.001);
    fprintf(stderr, "%ld\n", charged_kib() / 1024);
    return status;
}
