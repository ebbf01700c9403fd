#include "plain.h"

#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <stdexcept>
#include <utility>

namespace {

long count = 0;
std::mutex mutex;

struct Counter : PlainCounter {
    long next() override { return count += 3; }
};

}  // namespace

long* plain_remembered = nullptr;

long plain_next() { return ++count; }

long plain_call_back(long (*function)(void*), void* closure) {
    const std::scoped_lock lock(mutex);
    return count += function(closure) % 7;
}

long plain_remember(long* place) {
    long* last = std::exchange(plain_remembered, place);
    return last != nullptr ? *last += ++count : 0;
}

std::size_t plain_keep_text(char* text) {
    static char* kept = nullptr;
    const std::size_t size = kept != nullptr ? std::strlen(kept) : 0;
    std::free(std::exchange(kept, static_cast<char*>(std::realloc(text, 200))));
    return size;
}

std::unique_ptr<PlainCounter> plain_counter() { return std::make_unique<Counter>(); }

std::string plain_name(unsigned number) {
    static std::map<unsigned, std::string> names;
    return names.try_emplace(number, std::string(30, 'n') + std::to_string(names.size())).first->second;
}

void plain_throw() { throw std::runtime_error("thrown by a library, at call " + std::to_string(++count)); }

struct PureList {
    PureList* next;
    long value;
};

PureList* pure_list() { return static_cast<PureList*>(std::calloc(1, sizeof(PureList))); }

// It keeps the newest five.
long pure_push(PureList* list, long value) {
    list->next = new (std::malloc(sizeof(PureList))) PureList{list->next, value};
    long sum = 0;
    for (int kept = 0; list->next != nullptr && kept < 5; ++kept) sum += (list = list->next)->value % 1000;
    std::free(std::exchange(list->next, nullptr));
    return sum;
}

void pure_free(PureList* list) {
    while (list != nullptr) std::free(std::exchange(list, list->next));
}

long pure_touch_cells(const long* cells, std::size_t size) {
    long sum = 0;
    for (std::size_t i = 0; i < size; ++i) sum += ++const_cast<long*>(cells)[i];
    return sum;
}

long pure_touch(const PureView* view) { return pure_touch_cells(view->cells, view->size); }
long pure_touch_copy(PureView view) { return pure_touch(&view); }
long pure_apply(long (*function)()) { return function(); }
