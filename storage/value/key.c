#include "storage/value/key.h"

#include "storage/index/cell.h"

#include <xxhash.h>

enum { LAYER_AT = 2, CELL_AT = 5, STAMP_AT = 8, UNIQUE_AT = 14, PIECE_AT = 22 };

struct seal {
    char magic[4];
    uint32_t version;
    uint64_t size, checksum;
};
_Static_assert(sizeof(struct seal) == SEAL_BYTES, "the seal is stored");

static const char magic[4] = {'M', 'N', 'D', 'R'};

static void put_big_endian(uint8_t *at, size_t size, uint64_t number)
{
    for (; size; number >>= 8)
        at[--size] = (uint8_t)number;
}

struct kv_key key_make(enum key_kind kind, const char *layer, uint64_t cell, int64_t began,
                       uint64_t unique)
{
    struct kv_key key = {{0, (uint8_t)kind}};
    put_big_endian(key.bytes + LAYER_AT, 3, XXH3_64bits(layer, strlen(layer)));
    put_big_endian(key.bytes + CELL_AT, 3, cell << CELL_SEGMENT_BITS >> 40);
    put_big_endian(key.bytes + STAMP_AT, 6, (uint64_t)began / 1000);
    put_big_endian(key.bytes + UNIQUE_AT, 8, unique);
    return key_piece(&key, 0);
}

struct kv_key key_piece(const struct kv_key *key, size_t piece)
{
    struct kv_key result = *key;
    put_big_endian(result.bytes + PIECE_AT, 2, piece);
    result.bytes[0] = (uint8_t)XXH3_64bits(result.bytes + 1, KV_KEY_BYTES - 1);
    return result;
}

uint64_t key_hash(const struct kv_key *key)
{
    uint64_t hash = XXH3_64bits(key->bytes + 1, PIECE_AT - 1);
    return hash ? hash : 1;
}

bool key_older(const struct kv_key *key, int64_t time)
{
    int64_t milliseconds = 0;
    for (size_t i = STAMP_AT; i < UNIQUE_AT; i++)
        milliseconds = milliseconds << 8 | key->bytes[i];
    bool ours = key->bytes[1] && strchr("bdilp", key->bytes[1]);
    return ours && began_before(milliseconds * 1000, time);
}

const char *key_text(const struct kv_key *key, char out[KEY_TEXT_BYTES])
{
    for (size_t i = 0; i < KV_KEY_BYTES; i++) {
        out[2 * i] = "0123456789abcdef"[key->bytes[i] >> 4];
        out[2 * i + 1] = "0123456789abcdef"[key->bytes[i] & 15];
    }
    out[KEY_TEXT_BYTES - 1] = '\0';
    return out;
}

/* Seeded by the key, so that a sound value in the wrong place counts as damage too. */
static uint64_t checksum(const struct kv_key *key, const char *value, size_t size)
{
    return XXH3_64bits_withSeed(value + SEAL_BYTES, size - SEAL_BYTES, key_hash(key));
}

void value_seal(const struct kv_key *key, char *value, size_t size)
{
    struct seal seal = {{0}, FORMAT_VERSION, size, checksum(key, value, size)};
    memcpy(seal.magic, magic, sizeof magic);
    memcpy(value, &seal, sizeof seal);
}

enum status value_unseal(const struct kv_key *key, struct slice value, struct slice *body,
                         struct error *err)
{
    struct seal seal = {0};
    char name[KEY_TEXT_BYTES];
    if (value.size >= sizeof seal)
        memcpy(&seal, value.data, sizeof seal);
    bool ours = memcmp(seal.magic, magic, sizeof magic) == 0;
    if (ours && seal.version > FORMAT_VERSION && key->bytes[1] == KIND_ROOT)
        return fail(err, ST_UNSUPPORTED,
                    "the store has format %u, and this Meander reads up to %d: upgrade it",
                    seal.version, FORMAT_VERSION);
    if (!ours || seal.version != FORMAT_VERSION || seal.size != value.size ||
        seal.checksum != checksum(key, value.data, value.size))
        return fail(err, ST_CORRUPT,
                    "stored value %s fails its checksum; restore the store from a copy",
                    key_text(key, name));
    *body = (struct slice){value.data + SEAL_BYTES, value.size - SEAL_BYTES};
    return ST_OK;
}
