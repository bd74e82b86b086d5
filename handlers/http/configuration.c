#include "handlers/http/configuration.h"

#include "handlers/http/access_log.h"
#include "handlers/http/exchange.h"
#include "handlers/http/identity.h"
#include "handlers/routes.h"

#include <stdlib.h>
#include <unistd.h>

static enum status fill(struct configuration *configuration, struct error *err)
{
    struct settings *settings = configuration->settings;
    if (settings->public_url) {
        size_t size = strlen(settings->public_url);
        while (settings->public_url[size - 1] == '/')
            size--;
        configuration->public_url = arena_copy(&settings->arena, settings->public_url, size);
        if (!configuration->public_url)
            return fail_memory(err);
    }
    TRY(keyring_open(settings, &configuration->keyring, err));
    if (settings->access_log)
        TRY(access_log_open(settings->access_log, &configuration->access_log, err));

    size_t count = 0;
    while (shared_parts[count])
        count++;
    configuration->parts = ARENA_NEW(&settings->arena, void *, count);
    if (!configuration->parts)
        return fail_memory(err);
    for (size_t i = 0; i < count; i++, configuration->part_count++)
        TRY(shared_parts[i]->open(settings, &configuration->parts[i], err));
    return ST_OK;
}

static void destroy(struct configuration *configuration)
{
    for (size_t i = configuration->part_count; i--;)
        shared_parts[i]->close(configuration->parts[i]);
    if (configuration->access_log >= 0)
        close(configuration->access_log);
    keyring_close(configuration->keyring);
    settings_free(configuration->settings);
    free(configuration);
}

enum status configuration_open(struct settings *settings, struct configuration **out,
                               struct error *err)
{
    struct configuration *configuration = malloc(sizeof *configuration);
    if (!configuration) {
        settings_free(settings);
        return fail_memory(err);
    }
    *configuration =
        (struct configuration){.settings = settings, .access_log = -1, .references = 1};
    enum status status = fill(configuration, err);
    if (status == ST_OK)
        *out = configuration;
    else
        destroy(configuration);
    return status;
}

void configuration_release(struct configuration *configuration)
{
    if (configuration && --configuration->references == 0)
        destroy(configuration);
}

void *request_shared(const struct request *request, const struct shared *part)
{
    size_t i = 0;
    while (shared_parts[i] && shared_parts[i] != part)
        i++;
    return shared_parts[i] ? exchange_of(request)->configuration->parts[i] : NULL;
}
