// What a ROSS model prints through its engine, in ROSS's words, and the calls that can end with such a message.
#include <tidemark/ross/ross.h>

#include "kernel/interfaces/refuse.h"

namespace {

void print_line(const char* kind, const char* file, int line, const char* format, va_list values) {
    printf("%s%s:%d: ", kind, file, line);
    vprintf(format, values);
    putchar('\n');
    fflush(stdout);
}

[[noreturn]] void refuse_snapshot(const char* call) {
    tidemark::kernel::refuse("it called %s, which serves only reverse handlers; Tidemark saves the state itself", call);
}

}  // namespace

int tw_output(tw_lp* /*lp*/, const char* format, ...) {
    va_list values;
    va_start(values, format);
    vprintf(format, values);
    va_end(values);
    return 0;
}

void tw_printf(const char* file, int line, const char* format, ...) {
    va_list values;
    va_start(values, format);
    print_line("", file, line, format, values);
    va_end(values);
}

void tw_warning(const char* file, int line, const char* format, ...) {
    va_list values;
    va_start(values, format);
    print_line("node: 0: warning: ", file, line, format, values);
    va_end(values);
}

void tw_error(const char* file, int line, const char* format, ...) {
    va_list values;
    va_start(values, format);
    print_line("node: 0: error: ", file, line, format, values);
    va_end(values);
    exit(1);
}

void* tw_calloc(const char* /*file*/, int /*line*/, const char* purpose, size_t size, size_t count) {
    if (size == 0 || count == 0) return nullptr;
    // ROSS rounds each element up to a word, and models that ask for too little have come to depend on it.
    void* block = calloc(count, size + -size % sizeof(void*));
    if (block == nullptr) tidemark::kernel::refuse("no memory for %zu times %zu bytes, for %s", count, size, purpose);
    return block;
}

void tw_snapshot(tw_lp* /*lp*/, size_t /*size*/) { refuse_snapshot("tw_snapshot"); }
long tw_snapshot_delta(tw_lp* /*lp*/, size_t /*size*/) { refuse_snapshot("tw_snapshot_delta"); }
void tw_snapshot_restore(tw_lp* /*lp*/, size_t /*size*/) { refuse_snapshot("tw_snapshot_restore"); }
