#include "handlers/http/access_log.h"

#include "base/number.h"

#include <errno.h>
#include <fcntl.h>
#include <time.h>
#include <unistd.h>

enum { FIELD_BYTES = 2048 };

enum status access_log_open(const char *path, int *descriptor, struct error *err)
{
    *descriptor = strcmp(path, "-") == 0
                      ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                      : open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
    if (*descriptor < 0)
        return fail(err, ST_IO, "cannot open the access log %s: %s", path, strerror(errno));
    return ST_OK;
}

/* A client's text cannot end its field or its line. */
static void append_field(struct buffer *line, const char *text, const char *after)
{
    static const char digits[] = "0123456789abcdef";
    if (!text)
        text = "-";
    for (size_t i = 0; text[i] && i < FIELD_BYTES; i++) {
        unsigned char c = (unsigned char)text[i];
        if (c < ' ' || c >= 0x7f || c == '"' || c == '\\')
            buffer_append(line, (char[]){'\\', 'x', digits[c >> 4], digits[c & 15]}, 4);
        else
            buffer_char(line, text[i]);
    }
    buffer_text(line, after);
}

void access_log_write(int descriptor, const struct exchange *exchange, int64_t micros)
{
    char when[40];
    struct tm utc;
    time_t now = time(NULL);
    strftime(when, sizeof when, " [%d/%b/%Y:%H:%M:%S +0000] \"", gmtime_r(&now, &utc));

    struct buffer line = {0};
    append_field(&line, exchange->client, " - ");
    append_field(&line, exchange->caller, when);
    append_field(&line, exchange->verb, " ");
    append_field(&line, exchange->url, " ");
    append_field(&line, exchange->version, "\" ");
    buffer_integer(&line, exchange->reply.code);
    buffer_char(&line, ' ');
    buffer_integer(&line, (int64_t)exchange->reply.bytes_sent);
    buffer_text(&line, " \"");
    append_field(&line, exchange->referer, "\" \"");
    append_field(&line, exchange->user_agent, "\" ");
    char *at = buffer_reserve(&line, NUMBER_MAX_CHARS);
    if (at)
        buffer_commit(&line, number_print_scaled(at, micros, 6));
    buffer_char(&line, '\n');

    /* One write to a file opened for appending does not mix with another thread's. */
    if (!line.failed && write(descriptor, line.data, line.size) < 0)
        log_write(LOG_LEVEL_WARNING, "cannot write the access log: %s", strerror(errno));
    buffer_free(&line);
}
