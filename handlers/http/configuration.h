/* configuration.h - settings with all that is made from them. A reload makes a new one, and each
 * request keeps the one that it began with. */
#pragma once

#include "handlers/http/request.h"

struct configuration {
    struct settings *settings;
    const char *public_url; /* with no slash at the end, or NULL */
    struct keyring *keyring;
    int access_log; /* a descriptor, or -1 */
    void **parts;   /* one for each of shared_parts[] */
    size_t part_count;
    _Atomic size_t references;
};

/* Takes over the settings, even on failure. The caller holds *out's one reference. */
enum status configuration_open(struct settings *settings, struct configuration **out,
                               struct error *err);
void configuration_release(struct configuration *configuration); /* accepts NULL */
