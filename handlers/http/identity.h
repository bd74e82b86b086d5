/* identity.h - finds who sent a request, from Basic or Bearer credentials. */
#pragma once

#include "handlers/settings.h"

/* The credentials that one set of settings accepts. Threads may share it. */
struct keyring;

/* Borrows the settings. The caller ends *out with keyring_close(). */
enum status keyring_open(const struct settings *settings, struct keyring **out, struct error *err);
void keyring_close(struct keyring *keyring); /* accepts NULL */

/* *name is a user's, RIGHT_WRITE_TOKEN, or NULL for nobody in particular. A wrong credential is
 * ST_UNAUTHORIZED. `authorization` is the header's value, or NULL. */
enum status keyring_identify(struct keyring *keyring, const char *authorization, const char **name,
                             struct error *err);

static inline bool settings_have_credentials(const struct settings *settings)
{
    return settings->write_token || settings->user_count;
}
