/* Ordered, committed stdio for a simulation engine. docs/output-library.md explains how the calls fit together. */
#ifndef TIDEMARK_OUTPUT_H
#define TIDEMARK_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

struct tidemark_kernel {
    const char* run;       /* the same in every kernel of a run; NULL for a run that others join by invitation */
    unsigned index, count; /* this kernel, of how many */
    uint64_t lps;          /* how many LPs this kernel hosts */
};

/* Finds or starts the daemon. Kernel 0 lends it every stream that is open for writing. Returns 0, or an error number.
 * It obeys TIDEMARK_FORWARD, TIDEMARK_RUN and TIDEMARK_TEE, and does not wait for the other kernels.
 * Kernels that are threads of one process each attach and detach on their own thread. */
int tidemark_attach(const struct tidemark_kernel* kernel);
/* Why tidemark_attach, tidemark_attach_with or tidemark_invite failed, as one line. */
const char* tidemark_attach_error(void);
/* For a conservative engine: output before the lowest LVT of the kernel's LPs is final. It lasts until tidemark_detach.
 */
void tidemark_autocommit(bool on);
/* This thread now prints as lp, at time. */
void tidemark_set_lvt(uint64_t lp, double time);
void tidemark_out_msg(uint64_t lp, double time, FILE* stream, const void* bytes, size_t size);
/* Cancels what lp has written so far with from <= time <= to. */
void tidemark_rollback(uint64_t lp, double from, double to);
/* Output with time < gvt is final. */
void tidemark_commit_time(double gvt);
/* Commits the rest, waits until it is written, and gives the streams back to stdio. Returns 0, or an error number. */
int tidemark_detach(void);

/* The calls below are for runs on several nodes, and for engines that have their own options. */

struct tidemark_options {
    size_t size;            /* sizeof(struct tidemark_options); members that are added later count as zero */
    const char* invitation; /* from kernel 0, or NULL; it replaces the run's name and the two members below */
    const char* forward;    /* the collector's endpoint, or NULL */
    bool tee;               /* with `forward`: write the output here as well */
};

/* As tidemark_attach, but with `options` in place of the three variables. */
int tidemark_attach_with(const struct tidemark_kernel* kernel, const struct tidemark_options* options);
/* Text that is equal for kernels that can share a daemon. */
const char* tidemark_node(void);
/* On kernel 0, once attached: text for the engine to carry to the other kernels, or NULL on failure. With
 * `other_nodes` the daemon listens on the network, and the text holds a secret key. It lasts until the next call. */
const char* tidemark_invite(bool other_nodes);
/* Keeps what the process prints from now until it attaches, for the collector. TIDEMARK_FORWARD implies it. */
void tidemark_expect_forwarding(void);

/* The calls below give an engine depth, exact rollback points, replay, and calls that cannot be undone. */

enum tidemark_mode {
    TIDEMARK_SPECULATIVE = 1, /* the event may be undone */
    TIDEMARK_REPLAY,          /* the event has run before: its output is dropped */
    TIDEMARK_ALONE,           /* all earlier output is settled, no other event runs, and this one will stand */
    TIDEMARK_FINAL            /* it will stand, but others run; its output comes before all else at its position */
};

enum {
    TIDEMARK_NO_REPLAY = 1,  /* it opened or closed a file: it may be undone, but not replayed */
    TIDEMARK_NEEDS_ALONE = 2 /* it changed the format of a standard stream, or left strtok unfinished: run it alone */
};

struct tidemark_event_output {
    uint64_t mark;  /* for tidemark_rollback_from; 0 if the event wrote nothing */
    uint32_t bytes; /* roughly what the daemon holds for it */
    uint32_t flags;
};

void tidemark_begin_event(uint64_t lp, double time, uint32_t depth, enum tidemark_mode mode);
struct tidemark_event_output tidemark_end_event(void);
/* Cancels the output of the event that gave `mark` and of lp's later events, which lie between from and to. */
void tidemark_rollback_from(uint64_t lp, uint64_t mark, double from, double to);
/* Output before (time, depth, lp) is final. Every thread that prints calls it: on one with nothing waiting it is free.
 */
void tidemark_commit_before(double time, uint32_t depth, uint64_t lp);

/* Call these two while no event runs: the first before speculative events, the second after them. Every kernel makes
 * the same calls. On kernel 0, tidemark_settle waits for the output of all, and only there may events run alone. */
void tidemark_speculate(void);
void tidemark_settle(void); /* all output that has not been cancelled is final */

/* While this is on, the calling thread alone prints as its LPs and rolls them back, which makes its lines cheaper.
 * Change it, or give an LP to another thread, only before any event or after tidemark_settle. */
void tidemark_keep_lps(bool on);

/* Does nothing. Engines that call it still link. */
void tidemark_offer_core(double slack);

/* `abandon` is called when a speculative event makes a call that cannot be undone, such as ftell or exit. It must not
 * return: the engine jumps out of the event, undoes it, and runs it again alone. Without one, the call is an error.
 * For a final event it does return, once it has ended that event, settled, and begun one that is alone. */
void tidemark_on_irrevocable(void (*abandon)(const char* call));

/* Call it before an event does something that cannot be undone, and that the stubs do not see. In a speculative event
 * it calls `abandon`. In one that runs alone it gives the streams back to stdio, for any code to use. */
void tidemark_irrevocable(const char* call);

/* `see` is shown what replayed events write, which is otherwise dropped. A size of 0 is a flush. NULL ends this. */
void tidemark_on_replay(void (*see)(FILE* stream, const void* bytes, size_t size));

/* For an engine whose pages come when they fault, which a system call does not make them do. `see` is shown the bytes
 * that stdio, read, write or a path call is about to give the system, on any thread and at any time. NULL ends this. */
void tidemark_on_system_bytes(void (*see)(const void* bytes, size_t size));

/* For an engine that saves a run. `see` is shown each file before the model opens it by name, with the flags of `open`.
 * Removing it counts as O_RDWR, and renaming another onto it as O_WRONLY | O_TRUNC. `directory` is as for `openat`.
 * While it is set, no fopen is speculative. NULL ends this. */
void tidemark_on_file_use(void (*see)(int directory, const char* path, int flags));

/* For an engine that copies kernel 0's memory to the other kernels, at the same addresses, so that their events can
 * open and close files too. After tidemark_speculate, kernel 0 deals, the engine copies, and the others take. */
const void* tidemark_deal_files(void);
void tidemark_take_files(const void* deal);

struct tidemark_counts {
    uint64_t records_committed, records_cancelled, lines_cancelled;
    uint64_t records_skipped;  /* the cancelled ones that the priority channel kept from being ordered */
    uint64_t buckets_searched; /* by rollbacks, in the daemon's calendar */
    uint64_t buckets_skipped;  /* those that the bloom filters saved them from searching */
    uint64_t reserved[10];     /* zero; later counts take their place, so the size never changes */
};
/* The totals of the run that detached last: on kernel 0 those of all kernels, and elsewhere the kernel's own.
 * A record is the output of one call. */
struct tidemark_counts tidemark_last_counts(void);

/* Any thread may make the two calls below, also while another attaches or detaches. Unattached, they do nothing. */

/* Keeps `text` (up to 160 ASCII characters, narrower than the terminal) below the output on stderr, if that is a
 * terminal. It is hidden while the model has left a line unfinished. "" takes it away. For kernel 0. */
void tidemark_show_progress(const char* text);

struct tidemark_progress {
    uint64_t records_committed; /* of this kernel, so far */
    uint64_t lines_committed;   /* counted only once tidemark_show_progress has been called */
    double delay;               /* the seconds from a recent output call until its bytes were written, at most */
    uint64_t reserved[5];
};
struct tidemark_progress tidemark_progress_so_far(void);

#ifdef __cplusplus
}
#endif

#endif
