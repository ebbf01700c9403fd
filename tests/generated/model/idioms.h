/* The operations of generated models that are written as C programs write them. All bytes 0 is a valid value. */
#pragma once

#include <math.h>

#include "frame.h"

enum { ROW = 12, LONGEST_CHAIN = 10, LONGEST_BUFFER = 24 };

typedef struct {
    uint64_t cells[ROW];
} Row;

typedef struct {
    unsigned low : 3, high : 11;
    unsigned char flag;
    char name[21];
    union {
        uint64_t whole;
        unsigned char bytes[8];
    } overlap;
} Record;

typedef struct Link {
    struct Link* next;
    uint64_t value;
} Link;

typedef struct {
    uint64_t* values;
    size_t size;
} Buffer;

OPERATION uint64_t digest_real(double real) {
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

OPERATION uint64_t digest_words(const uint64_t* words, size_t count) {
    uint64_t digest = count;
    for (size_t i = 0; i < count; ++i) digest = mix(digest, words[i]);
    return digest;
}

OPERATION uint64_t digest_record(const Record* record) {
    return mix(digest_bytes(record->name, strlen(record->name)) + record->low + record->high + record->flag,
               record->overlap.whole);
}

OPERATION int compare_words(const void* left, const void* right) {
    const uint64_t a = *(const uint64_t*)left, b = *(const uint64_t*)right;
    return (a > b) - (a < b);
}

OPERATION void pop_link(Link** chain) {
    Link* first = *chain;
    if (!first) return;
    *chain = first->next;
    free(first);
}

OPERATION void trim_chain(Link** chain) {
    for (unsigned kept = 0; *chain && kept < LONGEST_CHAIN; ++kept) chain = &(*chain)->next;
    while (*chain) pop_link(chain);
}

OPERATION void push_link(Link** chain, uint64_t value) {
    Link* link = (Link*)malloc(sizeof *link);
    link->next = *chain;
    link->value = value;
    *chain = link;
    trim_chain(chain);
}

OPERATION void reverse_chain(Link** chain) {
    Link* reversed = NULL;
    while (*chain) {
        Link* link = *chain;
        *chain = link->next;
        link->next = reversed;
        reversed = link;
    }
    *chain = reversed;
}

OPERATION void pass_link(Link** to, Link** from) {
    Link* link = *from;
    if (!link) return;
    *from = link->next;
    link->next = *to;
    *to = link;
    trim_chain(to);
}

OPERATION uint64_t digest_chain(const Link* link) {
    uint64_t digest = 0;
    for (; link; link = link->next) digest = mix(digest, link->value);
    return digest;
}

OPERATION void append_word(Buffer* buffer, uint64_t value) {
    buffer->size = buffer->size % LONGEST_BUFFER + 1;
    buffer->values = (uint64_t*)realloc(buffer->values, buffer->size * sizeof value);
    buffer->values[buffer->size - 1] = value;
}

OPERATION void sort_buffer(Buffer* buffer) {
    if (buffer->size) qsort(buffer->values, buffer->size, sizeof *buffer->values, compare_words);
}

OPERATION void pass_buffer(Buffer* to, Buffer* from) {
    free(to->values);
    *to = *from;
    memset(from, 0, sizeof *from);
}

OPERATION void set_text(char** text, uint64_t value) {
    char line[64];
    snprintf(line, sizeof line, "%u,%x;%.2f", (unsigned)(value % 1000), (unsigned)value, (double)(value % 77) / 8);
    free(*text);
    *text = strdup(line);
}

OPERATION uint64_t scan_text(const char* text) {
    unsigned first = 0, second = 0;
    if (!text) return 0;
    const int fields = sscanf(text, "%u,%x", &first, &second);
    return mix(first + (unsigned)fields, second);
}

OPERATION uint64_t split_text(const char* text) {
    char copy[64];
    uint64_t digest = 0;
    strcpy(copy, text ? text : "");
    for (char* field = strtok(copy, ",;"); field; field = strtok(NULL, ",;"))
        digest = mix(digest, strtoul(field, NULL, 16));
    return digest;
}

OPERATION uint64_t digest_text(const char* text) { return text ? digest_bytes(text, strlen(text)) : 0; }
