/* format.h - the flags of a stored block, shared by its encoder and its parser. */
#pragma once

enum {
    BLOCK_LOCATED = 1,
    BLOCK_SCALED = 2,
    BLOCK_HAS_Z = 4,
    BLOCK_HAS_SPANS = 8,
    BLOCK_ALL_FLAGS = 15,
};

enum {
    COLUMN_HAS_NULLS = 1,
    COLUMN_PLAIN = 2,
    COLUMN_ALL_FLAGS = 3,
};
