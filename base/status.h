/* status.h - the one error type. An error is described where it happens and passed up unchanged. */
#pragma once

enum status {
    ST_OK,
    ST_MORE,         /* not an error: call again */
    ST_INVALID,      /* the caller's input is wrong */
    ST_NOT_FOUND,    /* no such layer, feature or file */
    ST_UNSUPPORTED,  /* well formed, but not something Meander does */
    ST_EXISTS,       /* the name or id is taken */
    ST_CONFLICT,     /* another writer got there first */
    ST_PRECONDITION, /* the feature is no longer as the caller saw it */
    ST_GONE,         /* a version past its retention */
    ST_UNAUTHORIZED, /* no credential, or a wrong one */
    ST_FORBIDDEN,    /* a credential without the right */
    ST_LIMIT,        /* past a configured limit, which the message names */
    ST_CANCELLED,    /* nobody waits for the answer any more */
    ST_UNAVAILABLE,  /* the store is away or the server is full: try again */
    ST_IO,           /* the disk or the store refused */
    ST_CORRUPT,      /* stored bytes are damaged or missing */
    ST_NO_MEMORY,
    ST_INTERNAL,
};

struct error {
    enum status status;
    const char *code;  /* a protocol's own name for the fault, a literal; or NULL */
    char locator[64];  /* the parameter at fault, or "" */
    char message[640]; /* valid UTF-8: the cause and the way out */
};

void error_set(struct error *err, enum status status, const char *format, ...)
    __attribute__((format(printf, 3, 4), cold));

/* Puts "CONTEXT: " before the message, and returns the status. */
enum status error_prefix(struct error *err, const char *format, ...)
    __attribute__((format(printf, 2, 3), cold));

/* Names the parameter at fault unless one is named already, and returns the status. */
enum status error_locate(struct error *err, const char *locator);

const char *status_name(enum status status);

/* Records the error and yields its status. A macro, so that analysers see which. */
#define fail(err, status, ...) (error_set(err, status, __VA_ARGS__), (status))
#define fail_memory(err) fail(err, ST_NO_MEMORY, "out of memory")

/* Returns from the calling function unless the call succeeds. Use it only while nothing is held. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        enum status tried_ = (call);                                                               \
        if (tried_ != ST_OK)                                                                       \
            return tried_;                                                                         \
    } while (0)
