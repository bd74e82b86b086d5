#include "handlers/http/identity.h"

#include "handlers/http/secret.h"
#include "handlers/settings_table.h"

#include <pthread.h>
#include <stdlib.h>
#include <strings.h>

enum { MAX_WAITING = 64 };

struct keyring {
    const struct settings *settings;
    struct digest write_token;

    /* Slow hashes run one at a time, so guessing can take neither every core nor much memory. */
    pthread_mutex_t hashing;
    _Atomic int waiting;

    /* A password that has passed is remembered as a fast digest, under a key never stored. */
    pthread_mutex_t lock;
    struct digest key;
    struct digest passed[]; /* one for each user */
};

enum status keyring_open(const struct settings *settings, struct keyring **out, struct error *err)
{
    TRY(secret_start(err));
    struct keyring *keyring =
        calloc(1, sizeof *keyring + settings->user_count * sizeof(struct digest));
    if (!keyring)
        return fail_memory(err);
    keyring->settings = settings;
    keyring->key = secret_random_key();
    if (settings->write_token)
        keyring->write_token = secret_digest(slice_of(settings->write_token), NULL);
    pthread_mutex_init(&keyring->hashing, NULL);
    pthread_mutex_init(&keyring->lock, NULL);
    *out = keyring;
    return ST_OK;
}

void keyring_close(struct keyring *keyring)
{
    if (!keyring)
        return;
    pthread_mutex_destroy(&keyring->hashing);
    pthread_mutex_destroy(&keyring->lock);
    free(keyring);
}

static const char *token_owner(const struct keyring *keyring, struct slice token)
{
    const struct settings *settings = keyring->settings;
    struct digest digest = secret_digest(token, NULL);
    const char *owner = NULL;
    if (settings->write_token && secret_digests_equal(&digest, &keyring->write_token))
        owner = RIGHT_WRITE_TOKEN;
    for (size_t i = 0; i < settings->user_count; i++) {
        const struct user_settings *user = &settings->users[i];
        for (size_t j = 0; j < user->tokens.count; j++) {
            if (secret_token_matches(user->tokens.items[j], &digest))
                owner = user->name;
        }
    }
    return owner;
}

static bool has_passed(struct keyring *keyring, const struct user_settings *user,
                       const struct digest *digest)
{
    pthread_mutex_lock(&keyring->lock);
    bool passed =
        user && secret_digests_equal(&keyring->passed[user - keyring->settings->users], digest);
    pthread_mutex_unlock(&keyring->lock);
    return passed;
}

/* An unknown name costs a hash too, or the time taken would tell which names exist. */
static bool hash_matches(struct keyring *keyring, const struct user_settings *user,
                         struct slice password, const struct digest *digest)
{
    const struct settings *settings = keyring->settings;
    const char *hash = user ? user->password : NULL;
    for (size_t i = 0; !hash && i < settings->user_count; i++)
        hash = settings->users[i].password;
    if (!hash || !secret_password_matches(hash, password) || !user || !user->password)
        return false;

    pthread_mutex_lock(&keyring->lock);
    keyring->passed[user - settings->users] = *digest;
    pthread_mutex_unlock(&keyring->lock);
    return true;
}

static enum status check_password(struct keyring *keyring, struct slice claimed,
                                  struct slice password, const char **name, struct error *err)
{
    const struct user_settings *user = settings_user(keyring->settings, claimed);
    struct digest digest = secret_digest(password, &keyring->key);
    bool passed = has_passed(keyring, user, &digest);
    if (!passed) {
        if (++keyring->waiting > MAX_WAITING) {
            keyring->waiting--;
            return fail(err, ST_UNAVAILABLE, "too many passwords wait to be checked: try again");
        }
        pthread_mutex_lock(&keyring->hashing);
        passed =
            has_passed(keyring, user, &digest) || hash_matches(keyring, user, password, &digest);
        pthread_mutex_unlock(&keyring->hashing);
        keyring->waiting--;
    }
    *name = passed && user ? user->name : NULL;
    return ST_OK;
}

/* Clients that only know Basic may give a token as the password, under any name. */
static enum status check_basic(struct keyring *keyring, struct slice encoded, const char **name,
                               struct error *err)
{
    struct buffer pair = {0};
    const char *colon =
        secret_decode_base64(encoded, &pair) ? memchr(pair.data, ':', pair.size) : NULL;
    enum status status = buffer_status(&pair, err);
    if (colon) {
        struct slice claimed = {pair.data, colon - pair.data};
        struct slice password = {colon + 1, pair.size - claimed.size - 1};
        *name = token_owner(keyring, password);
        if (!*name)
            status = check_password(keyring, claimed, password, name, err);
        explicit_bzero(pair.data, pair.size);
    }
    buffer_free(&pair);
    return status;
}

enum status keyring_identify(struct keyring *keyring, const char *authorization, const char **name,
                             struct error *err)
{
    /* With no credentials of our own, the header was meant for a proxy. */
    *name = NULL;
    if (!authorization || !settings_have_credentials(keyring->settings))
        return ST_OK;

    const char *credential = authorization + strcspn(authorization, " ");
    credential += strspn(credential, " ");
    if (strncasecmp(authorization, "Bearer ", 7) == 0)
        *name = token_owner(keyring, slice_of(credential));
    else if (strncasecmp(authorization, "Basic ", 6) == 0)
        TRY(check_basic(keyring, slice_of(credential), name, err));
    else
        return fail(err, ST_UNAUTHORIZED, "send credentials as Basic or Bearer");
    return *name ? ST_OK : fail(err, ST_UNAUTHORIZED, "the name, password or token is wrong");
}
