#include "support.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void refuse(const char* format, ...) {
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    for (char* c = line; *c != '\0'; ++c) {
        if ((unsigned char)*c < ' ') *c = '?';
    }
    fprintf(stderr, "tidemark: %s\n", line);
    exit(2);
}

void* resized(void* block, size_t count, size_t size) {
    block = reallocarray(block, count > 0 ? count : 1, size);
    if (block == NULL) refuse("out of memory");
    return block;
}
