/* key.h - the keys of stored values, and the header that seals each value to its key.
 *
 *   byte 0      a hash of the rest, which spreads neighbouring cells over the region servers
 *        1      the kind of value
 *        2-4    a hash of the layer's name
 *        5-7    the first twelve levels of the cell's Hilbert code
 *        8-13   when its writer began, in milliseconds
 *        14-21  a number that no other value has
 *        22-23  the piece, for a value of more than VALUE_PIECE_BYTES */
#pragma once

#include "storage/kv/kv.h"

enum { FORMAT_VERSION = 1, SEAL_BYTES = 24, VALUE_PIECE_BYTES = 1 << 20 };
#define VALUE_MAX_BYTES ((uint64_t)UINT16_MAX * VALUE_PIECE_BYTES)

enum key_kind {
    KIND_BLOCK = 'b',
    KIND_DIRECTORY = 'd',
    KIND_POSTINGS = 'i',
    KIND_LAYER = 'l',
    KIND_PAGE = 'p',
    KIND_ROOT = 'r',
};

#define ROOT_KEY ((struct kv_key){{0, KIND_ROOT}})

/* Where a stored value is. Zero is nowhere. */
struct ref {
    struct kv_key key;
    uint64_t bytes; /* with its seal */
};

static inline size_t ref_pieces(const struct ref *ref)
{
    return (size_t)((ref->bytes + VALUE_PIECE_BYTES - 1) / VALUE_PIECE_BYTES);
}

static inline size_t ref_piece_bytes(const struct ref *ref, size_t piece)
{
    uint64_t left = ref->bytes - piece * VALUE_PIECE_BYTES;
    return left < VALUE_PIECE_BYTES ? (size_t)left : VALUE_PIECE_BYTES;
}

static inline bool key_equal(const struct kv_key *a, const struct kv_key *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* `began` is on clock_wall(). */
struct kv_key key_make(enum key_kind kind, const char *layer, uint64_t cell, int64_t began,
                       uint64_t unique);
struct kv_key key_piece(const struct kv_key *key, size_t piece);

/* The same for every piece of a value, and never 0. */
uint64_t key_hash(const struct kv_key *key);

/* Whether it names a value whose writer began before `time`; the root's does not. */
bool key_older(const struct kv_key *key, int64_t time);

/* Whether the values of a writer that began at `began` count as older than `time`. */
static inline bool began_before(int64_t began, int64_t time)
{
    return began / 1000 < time / 1000;
}

enum { KEY_TEXT_BYTES = 2 * KV_KEY_BYTES + 1 };
const char *key_text(const struct kv_key *key, char out[KEY_TEXT_BYTES]);

/* Fills the first SEAL_BYTES of the value with its format, size and checksum. */
void value_seal(const struct kv_key *key, char *value, size_t size);

/* Verifies the seal, and gives what follows it. */
enum status value_unseal(const struct kv_key *key, struct slice value, struct slice *body,
                         struct error *err);
