#include "plain.h"

#include <array>
#include <cstdlib>
#include <map>
#include <mutex>
#include <stdexcept>
#include <utility>

struct PlainHandle {
    uint64_t total;
};

namespace {

uint64_t state = 1;
std::array<uint64_t*, 8> kept;
std::recursive_mutex callback_lock;

uint64_t next_of_twice(uint64_t value) { return plain_next(2 * value); }

class Counter final : public PlainCounter {
public:
    uint64_t count(uint64_t value) override { return total_ += plain_next(value); }

private:
    uint64_t total_ = 0;
};

}  // namespace

PlainCounter::~PlainCounter() = default;
PlainCounter* plain_new_counter() { return new Counter; }

std::string plain_name(uint64_t value) { return "the name of " + std::to_string(plain_next(value)); }

void plain_check(uint64_t value) {
    if (plain_next(value) % 2 == 0) throw std::invalid_argument(plain_name(value));
}

uint64_t plain_next(uint64_t value) {
    state = state * 6364136223846793005 + value + 1;
    return state >> 16;
}

uint64_t (*const plain_functions[2])(uint64_t) = {plain_next, next_of_twice};

void plain_fill(uint64_t* words, unsigned count) {
    for (unsigned i = 0; i < count; ++i) words[i] = plain_next(words[i]);
}

uint64_t plain_call_back(uint64_t (*callback)(void*, uint64_t), void* context, uint64_t value) {
    const std::lock_guard lock(callback_lock);
    return plain_next(callback(context, plain_next(value)));
}

uint64_t plain_remember(uint64_t value) {
    constexpr std::size_t count = 32;
    static uint64_t* values;
    if (values == nullptr) values = static_cast<uint64_t*>(std::calloc(count, sizeof value));
    return std::exchange(values[value % count], value);
}

uint64_t plain_register(uint64_t value) {
    static std::map<std::string, uint64_t> registry;
    return registry["the entry numbered " + std::to_string(value % 50)] += value;
}

void plain_keep(unsigned slot, uint64_t* word) { kept[slot % kept.size()] = word; }

uint64_t plain_read_kept(unsigned slot) {
    const uint64_t* word = kept[slot % kept.size()];
    return word != nullptr ? *word : 0;
}

void plain_add_to_kept(unsigned slot, uint64_t value) {
    if (uint64_t* word = kept[slot % kept.size()]) *word += value;
}

uint64_t plain_use(PlainHandle** handle, uint64_t value) {
    if (*handle == nullptr) *handle = static_cast<PlainHandle*>(std::calloc(1, sizeof(PlainHandle)));
    return (*handle)->total += value;
}

void plain_close(PlainHandle** handle) { std::free(std::exchange(*handle, nullptr)); }
