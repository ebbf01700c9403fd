/* A library that keeps state and is built without the plugin, as a system's libraries are. */
#pragma once

#include <stdint.h>

#ifdef __cplusplus
#include <string>

struct PlainCounter {
    virtual ~PlainCounter();
    virtual uint64_t count(uint64_t value) = 0;
};

PlainCounter* plain_new_counter();
/* The caller frees what the library allocated. */
std::string plain_name(uint64_t value);
/* Throws std::invalid_argument for some values. */
void plain_check(uint64_t value);

extern "C" {
#endif

struct PlainHandle;

/* Each result depends on all earlier calls. */
uint64_t plain_next(uint64_t value);
extern uint64_t (*const plain_functions[2])(uint64_t);
void plain_fill(uint64_t* words, unsigned count);
/* Holds a lock during the call. */
uint64_t plain_call_back(uint64_t (*callback)(void*, uint64_t), void* context, uint64_t value);

/* These allocate on first use, one with malloc and one with new. */
uint64_t plain_remember(uint64_t value);
uint64_t plain_register(uint64_t value);

/* The word must outlive the run. */
void plain_keep(unsigned slot, uint64_t* word);
uint64_t plain_read_kept(unsigned slot);
void plain_add_to_kept(unsigned slot, uint64_t value);

/* Opens the handle if it is null. */
uint64_t plain_use(struct PlainHandle** handle, uint64_t value);
void plain_close(struct PlainHandle** handle);

#ifdef __cplusplus
}
#endif
