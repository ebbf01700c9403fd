/* Errors and memory, for the part of Traffic that runs before the simulation. */
#pragma once

#include <stddef.h>

/* Ends the process with one line and the status of a usage error. */
__attribute__((noreturn, format(printf, 1, 2))) void refuse(const char* format, ...);

/* realloc, for an array. It never returns null. */
void* resized(void* block, size_t count, size_t size);
