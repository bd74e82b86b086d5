#include "handlers/cli/signals.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

/* Process-wide as signals are. Libraries start threads of their own, and any may get one, so
 * blocking them for sigwait() would not do. */
static int events[2];

static void on_signal(int number)
{
    int saved = errno;
    unsigned char event = number == SIGHUP ? SIGNAL_RELOAD : SIGNAL_STOP;
    ssize_t written = write(events[1], &event, 1);
    (void)written; /* a full pipe has events enough */
    errno = saved;
}

enum status signals_catch(struct error *err)
{
    if (pipe2(events, O_CLOEXEC | O_NONBLOCK) != 0)
        return fail(err, ST_IO, "cannot make a pipe: %s", strerror(errno));
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGHUP, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    return ST_OK;
}

enum signal_event signals_wait(int milliseconds)
{
    unsigned char event;
    poll(&(struct pollfd){.fd = events[0], .events = POLLIN}, 1, milliseconds);
    return read(events[0], &event, 1) == 1 ? event : SIGNAL_NONE;
}
