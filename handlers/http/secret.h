/* secret.h - passwords and tokens; libsodium is behind this module.
 *
 * A password is chosen by a person, so its hash is slow (Argon2id). A token is 256 random bits, so
 * a fast hash (BLAKE2b) protects it as well. Every comparison takes constant time. */
#pragma once

#include "base/buffer.h"

enum { SECRET_TEXT_BYTES = 128, SECRET_DIGEST_BYTES = 32 };

struct digest {
    unsigned char bytes[SECRET_DIGEST_BYTES];
};

/* Call it before making, verifying or digesting anything. */
enum status secret_start(struct error *err);

enum status secret_hash_password(struct slice password, char hash[SECRET_TEXT_BYTES],
                                 struct error *err);
void secret_make_token(char token[SECRET_TEXT_BYTES], char hash[SECRET_TEXT_BYTES]);

/* Whether the text is what the functions above write. */
enum status secret_check_password_hash(const char *hash, struct error *err);
enum status secret_check_token_hash(const char *hash, struct error *err);

/* Takes tens of milliseconds and 64 MB. */
bool secret_password_matches(const char *hash, struct slice password);

/* A token's hash is its digest with no key. */
struct digest secret_digest(struct slice secret, const struct digest *key);
struct digest secret_random_key(void);
bool secret_digests_equal(const struct digest *a, const struct digest *b);
bool secret_token_matches(const char *hash, const struct digest *token);

/* Appends the bytes; false if the text is not Base64. */
bool secret_decode_base64(struct slice text, struct buffer *out);
