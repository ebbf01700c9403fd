// A library that is built with no plugin. Those of its functions that begin with "pure" keep no state.
#pragma once

#include <cstddef>
#include <memory>
#include <string>

extern "C" {
long plain_next();
long plain_call_back(long (*function)(void*), void* closure);
// It writes to the last address that it was given, and stores that where anyone can find it.
long plain_remember(long* place);
extern long* plain_remembered;
// It takes a block of malloc's over.
std::size_t plain_keep_text(char* text);

struct PureList;
PureList* pure_list();
long pure_push(PureList* list, long value);
void pure_free(PureList* list);
struct PureView {
    long* cells;
    std::size_t size;
};
// Both add 1 to each cell.
long pure_touch(const PureView* view);
long pure_touch_copy(PureView view);
long pure_touch_cells(const long* cells, std::size_t size);
long pure_apply(long (*function)());
}

struct PlainCounter {
    virtual ~PlainCounter() = default;
    virtual long next() = 0;
};
std::unique_ptr<PlainCounter> plain_counter();
// It builds its table at the first call, and adds to it at each.
std::string plain_name(unsigned number);
[[noreturn]] void plain_throw();
