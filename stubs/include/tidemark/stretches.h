/* For an engine that saves a forwarded run. Each attachment is then a stretch of one run at the collector, and a
 * process that resumes a save goes on from the end of that stretch. docs/output-library.md explains more. */
#ifndef TIDEMARK_STRETCHES_H
#define TIDEMARK_STRETCHES_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

struct tidemark_stretch {
    const char* note;  /* a file in which the first stretch keeps the run's name and token */
    bool starts_again; /* whether the first stretch takes them from there, and so repeats a run that had no save yet */
    bool is_first_of_process; /* Only then does a collector's refusal fail the attachment; otherwise the run spools. */
    const int* locks;         /* descriptors that the daemon keeps open for as long as it writes */
    size_t lock_count;
};

/* On kernel 0, before each tidemark_attach_with. A failure ends the process. */
void tidemark_begin_stretch(const struct tidemark_stretch* stretch);
/* On kernel 0, after tidemark_detach and before a save. When it returns, the output is durable at the collector or in
 * the spool, and the library has no daemon, thread or pipe. Nothing may be printed until the next stretch has attached.
 */
void tidemark_end_stretch(void);

#ifdef __cplusplus
}
#endif

#endif
