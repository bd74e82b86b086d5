#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <utf8proc.h>

/* Messages quote users' bytes and may be cut short; what is not UTF-8 becomes '?'. */
static void mend_utf8(char *text)
{
    size_t left = strlen(text);
    while (left) {
        utf8proc_int32_t code;
        utf8proc_ssize_t size = utf8proc_iterate((const utf8proc_uint8_t *)text, (long)left, &code);
        if (size <= 0) {
            *text = '?';
            size = 1;
        }
        text += size;
        left -= (size_t)size;
    }
}

void error_set(struct error *err, enum status status, const char *format, ...)
{
    char message[sizeof err->message]; /* an argument may be the old message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    mend_utf8(message);
    memcpy(err->message, message, strlen(message) + 1);
    err->status = status;
    err->code = NULL;
    err->locator[0] = '\0';
}

enum status error_prefix(struct error *err, const char *format, ...)
{
    char context[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);

    struct error inner = *err;
    error_set(err, inner.status, "%s: %s", context, inner.message);
    err->code = inner.code;
    return error_locate(err, inner.locator);
}

enum status error_locate(struct error *err, const char *locator)
{
    if (!err->locator[0]) {
        size_t size = strnlen(locator, sizeof err->locator - 1);
        memcpy(err->locator, locator, size);
        err->locator[size] = '\0';
        mend_utf8(err->locator);
    }
    return err->status;
}

const char *status_name(enum status status)
{
    static const char *const names[] = {
        [ST_OK] = "ok",
        [ST_MORE] = "more",
        [ST_INVALID] = "invalid",
        [ST_NOT_FOUND] = "not-found",
        [ST_UNSUPPORTED] = "unsupported",
        [ST_EXISTS] = "exists",
        [ST_CONFLICT] = "conflict",
        [ST_PRECONDITION] = "precondition-failed",
        [ST_GONE] = "gone",
        [ST_UNAUTHORIZED] = "unauthorized",
        [ST_FORBIDDEN] = "forbidden",
        [ST_LIMIT] = "limit",
        [ST_CANCELLED] = "cancelled",
        [ST_UNAVAILABLE] = "unavailable",
        [ST_IO] = "io",
        [ST_CORRUPT] = "corrupt",
        [ST_NO_MEMORY] = "no-memory",
        [ST_INTERNAL] = "internal",
    };
    return names[status];
}
