/* site.h - what all of one server's requests share. */
#pragma once

#include "handlers/http/configuration.h"
#include "handlers/http/connections.h"
#include "handlers/http/listener.h"

struct site {
    struct store *store;
    struct metrics *metrics;
    struct connections connections;
    const char *scheme; /* "http://" or "https://" */
    struct listener listener;

    pthread_mutex_t lock; /* for the pointer below */
    struct configuration *configuration;

    _Atomic size_t requests;   /* under way */
    _Atomic size_t body_bytes; /* that they hold */
    _Atomic size_t pixels;     /* of their large maps */
    _Atomic bool draining;
};

/* The caller ends it with configuration_release(). */
static inline struct configuration *site_configuration(struct site *site)
{
    pthread_mutex_lock(&site->lock);
    struct configuration *configuration = site->configuration;
    configuration->references++;
    pthread_mutex_unlock(&site->lock);
    return configuration;
}
