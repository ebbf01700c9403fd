#include "text.h"

#include <errno.h>
#include <iconv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support.h"

enum { LARGEST_FILE = 64 << 20 };

static const char digits[] = "0123456789";

static char* read_bytes(const char* path, size_t* size) {
    FILE* file = fopen(path, "rb");
    if (file == NULL) refuse("cannot read %s: %s", path, strerror(errno));
    char* bytes = NULL;
    *size = 0;
    for (size_t room = 0; *size == room && room <= LARGEST_FILE;) {
        room = 2 * room + BUFSIZ;
        bytes = resized(bytes, room, 1);
        *size += fread(bytes + *size, 1, room - *size, file);
    }
    if (ferror(file)) refuse("cannot read %s: %s", path, strerror(errno));
    if (*size > LARGEST_FILE) refuse("%s: a network file holds at most %d MiB", path, LARGEST_FILE >> 20);
    fclose(file);
    return bytes;
}

/* Null unless the bytes are text in this encoding. */
static char* decoded(char* bytes, size_t size, const char* encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1) return NULL; /* NOLINT(performance-no-int-to-ptr): that is how it fails */
    size_t room = 3 * size;
    char* text = resized(NULL, room + 1, 1);
    char* end = text;
    const bool valid = iconv(converter, &bytes, &size, &end, &room) != (size_t)-1;
    iconv_close(converter);
    *end = '\0';
    if (valid && text + strlen(text) == end) return text;
    free(text);
    return NULL;
}

static const char* encoding_of(const char* bytes, size_t size) {
    if (size < 2) return "UTF-8";
    if (memcmp(bytes, "\xFF\xFE", 2) == 0 || bytes[1] == '\0') return "UTF-16LE";
    if (memcmp(bytes, "\xFE\xFF", 2) == 0 || bytes[0] == '\0') return "UTF-16BE";
    return "UTF-8";
}

/* Nothing here is longer than what it replaces. */
static void make_plain(char* text) {
    static const struct {
        const char* typed;
        char plain;
    } swaps[] = {{"\r\n", '\n'},  {"\r", '\n'},    {"\x1A", ' '},   {"\uFEFF", ' '},
                 {"\u00A0", ' '}, {"\u200B", ' '}, {"\u2212", '-'}, {"\u2019", '\''}};
    char* to = text;
    for (const char* from = text; *from != '\0'; ++to) {
        char plain = *from;
        size_t length = 1;
        for (size_t i = 0; i < sizeof swaps / sizeof *swaps && plain == *from; ++i) {
            if (*from != swaps[i].typed[0] || strncmp(from, swaps[i].typed, strlen(swaps[i].typed)) != 0) continue;
            plain = swaps[i].plain;
            length = strlen(swaps[i].typed);
        }
        from += length;
        *to = plain;
    }
    *to = '\0';
}

char* read_text(const char* path) {
    size_t size = 0;
    char* bytes = read_bytes(path, &size);
    char* text = decoded(bytes, size, encoding_of(bytes, size));
    /* A wrong guess of the code page can only change how a name is printed. */
    if (text == NULL) text = decoded(bytes, size, "WINDOWS-1252");
    if (text == NULL) text = decoded(bytes, size, "ISO-8859-1");
    if (text == NULL) refuse("%s is not a text file; from a spreadsheet, save it as CSV", path);
    free(bytes);
    make_plain(text);
    return text;
}

/* Whether the `length` bytes at `piece` are one number with a decimal comma. */
static bool has_decimal_comma(const char* piece, size_t length) {
    const char* whole = piece + strspn(piece, " +-");
    const char* comma = whole + strspn(whole, digits);
    if (comma == whole || *comma != ',' || strspn(comma + 1, digits) == 0) return false;
    return comma + 1 + strspn(comma + 1, "0123456789eE+-% ") == piece + length;
}

/* Turns every separator into a tab. A comma is one unless it is in a number that has other separators around it. */
static void unify_separators(char* line) {
    for (char* piece = line; *piece != '\0';) {
        const size_t length = strcspn(piece, ";\t\"|");
        const bool keep_comma = has_decimal_comma(piece, length);
        for (char* end = piece + length; piece != end; ++piece) {
            if (*piece == ',' && !keep_comma) *piece = '\t';
        }
        if (*piece != '\0') *piece++ = '\t';
    }
}

/* With `cells` null it only counts, and leaves the line as it is. */
static size_t cut(char* line, const char* separators, char** cells, size_t wanted) {
    size_t count = 0;
    for (char* cell = line + strspn(line, " \t"); *cell != '\0' && *cell != '#'; ++count) {
        char* end = cell + strcspn(cell, separators);
        char* next = end + strspn(end, " \t");
        while (end[-1] == ' ') --end;
        if (cells != NULL && count < wanted) {
            cells[count] = cell;
            *end = '\0';
        }
        cell = next;
    }
    return count;
}

size_t split_cells(char* line, char** cells, size_t wanted) {
    char* remark = strstr(line, " #");
    if (remark != NULL) *remark = '\0';
    unify_separators(line);
    return cut(line, cut(line, "\t", NULL, 0) < wanted ? " \t" : "\t", cells, wanted);
}

bool read_number(const char* cell, double* value) {
    char number[64];
    if (cell[strspn(cell, "0123456789.,eE+-")] != '\0' || strlen(cell) >= sizeof number) return false;
    strcpy(number, cell);
    char* comma = strchr(number, ',');
    if (comma != NULL) {
        if (number[0] != '0' && comma - number <= 3 && strlen(comma + 1) == 3) return false;
        *comma = '.';
    }
    char* end = NULL;
    *value = strtod(number, &end);
    return end != number && *end == '\0' && isfinite(*value);
}
