/* Text files as editors and spreadsheets save them: any common encoding, line end, separator and decimal mark. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The whole file in UTF-8, with "\n" between lines. The caller frees it. */
char* read_text(const char* path);

/* Cuts `line` in place into the cells that are not empty, up to a comment. Returns how many there are, and stores at
 * most `wanted`. Spaces separate cells only in a line that would otherwise have too few. */
size_t split_cells(char* line, char** cells, size_t wanted);

/* Reads a finite decimal number. False also for one such as "1,234", which could be either of two. */
bool read_number(const char* cell, double* value);
