/* line.h - what Hadoop Streaming carries: lines of a key, a tab and a value of any bytes. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"

#include <stdio.h>

/* The key has no tab or line end. Look for errors with ferror(). */
void line_write(FILE *to, const char *key, struct slice value);

struct line_reader {
    FILE *from;
    const char *key;    /* these two last until the next call */
    struct slice value; /* aligned for any type, with a NUL after it */

    char *text;
    size_t capacity;
    struct buffer bytes;
};

/* The reader lasts until the arena is released, and leaves the file open. False if that is full. */
bool line_reader_start(struct line_reader *reader, FILE *from, struct arena *arena);

/* ST_MORE with the next line, ST_OK at the end. */
enum status line_read(struct line_reader *reader, struct error *err);

/* A key that starts with `reducer` in decimal, and that Hadoop's default partitioner sends to that
 * one of `reducers`. */
struct reducer_key {
    char text[64];
};
struct reducer_key reducer_key(size_t reducer, size_t reducers);
