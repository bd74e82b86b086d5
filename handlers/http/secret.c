#include "handlers/http/secret.h"

#include <sodium.h>

#define TOKEN_HASH_PREFIX "blake2b:"

enum status secret_start(struct error *err)
{
    return sodium_init() < 0 ? fail(err, ST_INTERNAL, "cannot start libsodium") : ST_OK;
}

enum status secret_hash_password(struct slice password, char hash[SECRET_TEXT_BYTES],
                                 struct error *err)
{
    _Static_assert(crypto_pwhash_STRBYTES <= SECRET_TEXT_BYTES, "a hash must fit");
    if (crypto_pwhash_str(hash, password.data, password.size, crypto_pwhash_OPSLIMIT_INTERACTIVE,
                          crypto_pwhash_MEMLIMIT_INTERACTIVE) != 0)
        return fail_memory(err);
    return ST_OK;
}

void secret_make_token(char token[SECRET_TEXT_BYTES], char hash[SECRET_TEXT_BYTES])
{
    struct digest random = secret_random_key();
    sodium_bin2hex(token, SECRET_TEXT_BYTES, random.bytes, sizeof random.bytes);
    struct digest digest = secret_digest(slice_of(token), NULL);
    sodium_bin2hex(stpcpy(hash, TOKEN_HASH_PREFIX), 2 * sizeof digest.bytes + 1, digest.bytes,
                   sizeof digest.bytes);
}

enum status secret_check_password_hash(const char *hash, struct error *err)
{
    if (strlen(hash) >= crypto_pwhash_STRBYTES ||
        crypto_pwhash_str_needs_rehash(hash, crypto_pwhash_OPSLIMIT_INTERACTIVE,
                                       crypto_pwhash_MEMLIMIT_INTERACTIVE) < 0)
        return fail(err, ST_INVALID, "this is not a hash: make one with 'meander password'");
    return ST_OK;
}

static bool read_token_hash(const char *hash, struct digest *out)
{
    size_t prefix = strlen(TOKEN_HASH_PREFIX), size;
    return strncmp(hash, TOKEN_HASH_PREFIX, prefix) == 0 &&
           sodium_hex2bin(out->bytes, sizeof out->bytes, hash + prefix, strlen(hash + prefix), NULL,
                          &size, NULL) == 0 &&
           size == sizeof out->bytes;
}

enum status secret_check_token_hash(const char *hash, struct error *err)
{
    struct digest digest;
    if (!read_token_hash(hash, &digest))
        return fail(err, ST_INVALID, "this is not a hash: make one with 'meander token'");
    return ST_OK;
}

bool secret_password_matches(const char *hash, struct slice password)
{
    return crypto_pwhash_str_verify(hash, password.data, password.size) == 0;
}

struct digest secret_digest(struct slice secret, const struct digest *key)
{
    struct digest digest;
    crypto_generichash(digest.bytes, sizeof digest.bytes, (const unsigned char *)secret.data,
                       secret.size, key ? key->bytes : NULL, key ? sizeof key->bytes : 0);
    return digest;
}

struct digest secret_random_key(void)
{
    struct digest key;
    randombytes_buf(key.bytes, sizeof key.bytes);
    return key;
}

bool secret_digests_equal(const struct digest *a, const struct digest *b)
{
    return sodium_memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

bool secret_token_matches(const char *hash, const struct digest *token)
{
    struct digest known;
    return read_token_hash(hash, &known) && secret_digests_equal(&known, token);
}

bool secret_decode_base64(struct slice text, struct buffer *out)
{
    char *at = buffer_reserve(out, text.size);
    size_t size;
    if (!at || sodium_base642bin((unsigned char *)at, text.size, text.data, text.size, " ", &size,
                                 NULL, sodium_base64_VARIANT_ORIGINAL) != 0)
        return false;
    buffer_commit(out, at + size);
    return true;
}
