/* MPI as a ROSS model sees it on Tidemark: one rank, however many there are. docs/ross.md lists the calls.
 * They are inline, so that the program defines no name of the real MPI, which the kernel may load. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef int MPI_Comm;
typedef int MPI_Op;
typedef int MPI_Datatype; /* its size */

#define MPI_SUCCESS 0
#define MPI_COMM_WORLD 1
#define MPI_COMM_SELF 2
#define MPI_IN_PLACE ((void*)0)

#define MPI_SUM 1
#define MPI_PROD 2
#define MPI_MAX 3
#define MPI_MIN 4
#define MPI_LAND 5
#define MPI_LOR 6
#define MPI_BAND 7
#define MPI_BOR 8

#define MPI_BYTE 1
#define MPI_CHAR 1
#define MPI_UNSIGNED_CHAR 1
#define MPI_C_BOOL ((int)sizeof(bool))
#define MPI_SHORT ((int)sizeof(short))
#define MPI_UNSIGNED_SHORT MPI_SHORT
#define MPI_INT ((int)sizeof(int))
#define MPI_UNSIGNED MPI_INT
#define MPI_LONG ((int)sizeof(long))
#define MPI_UNSIGNED_LONG MPI_LONG
#define MPI_LONG_LONG ((int)sizeof(long long))
#define MPI_LONG_LONG_INT MPI_LONG_LONG
#define MPI_UNSIGNED_LONG_LONG MPI_LONG_LONG
#define MPI_INT32_T 4
#define MPI_UINT32_T 4
#define MPI_INT64_T 8
#define MPI_UINT64_T 8
#define MPI_FLOAT ((int)sizeof(float))
#define MPI_DOUBLE ((int)sizeof(double))
#define MPI_LONG_DOUBLE ((int)sizeof(long double))

#define TIDEMARK_UNUSED __attribute__((unused))

static inline int MPI_Init(TIDEMARK_UNUSED int* argc, TIDEMARK_UNUSED char*** argv) { return MPI_SUCCESS; }
static inline int MPI_Finalize(void) { return MPI_SUCCESS; } /* NOLINT(modernize-redundant-void-arg) */
static inline int MPI_Barrier(TIDEMARK_UNUSED MPI_Comm all) { return MPI_SUCCESS; }
__attribute__((noreturn)) static inline int MPI_Abort(TIDEMARK_UNUSED MPI_Comm all, int status) { exit(status); }

static inline int MPI_Comm_rank(TIDEMARK_UNUSED MPI_Comm all, int* rank) {
    *rank = 0;
    return MPI_SUCCESS;
}

static inline int MPI_Comm_size(TIDEMARK_UNUSED MPI_Comm all, int* size) {
    *size = 1;
    return MPI_SUCCESS;
}

static inline int MPI_Bcast(TIDEMARK_UNUSED void* values, TIDEMARK_UNUSED int count, TIDEMARK_UNUSED MPI_Datatype type,
                            TIDEMARK_UNUSED int root, TIDEMARK_UNUSED MPI_Comm all) {
    return MPI_SUCCESS;
}

static inline int MPI_Allreduce(const void* from, void* to, int count, MPI_Datatype type,
                                TIDEMARK_UNUSED MPI_Op operation, TIDEMARK_UNUSED MPI_Comm all) {
    if (from != MPI_IN_PLACE) memmove(to, from, (size_t)count * (size_t)type);
    return MPI_SUCCESS;
}

static inline int MPI_Reduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op operation,
                             TIDEMARK_UNUSED int root, MPI_Comm all) {
    return MPI_Allreduce(from, to, count, type, operation, all);
}

static inline int MPI_Scan(const void* from, void* to, int count, MPI_Datatype type, MPI_Op operation, MPI_Comm all) {
    return MPI_Allreduce(from, to, count, type, operation, all);
}
