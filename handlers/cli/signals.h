/* signals.h - turns the signals that steer a server into events for its main thread. */
#pragma once

#include "base/status.h"

enum signal_event {
    SIGNAL_NONE,
    SIGNAL_RELOAD, /* SIGHUP */
    SIGNAL_STOP,   /* SIGTERM or SIGINT */
};

/* From now until the process ends, these signals no longer end it, and nor does SIGPIPE. */
enum status signals_catch(struct error *err);

enum signal_event signals_wait(int milliseconds);
