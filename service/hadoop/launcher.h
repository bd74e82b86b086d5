/* launcher.h - runs Hadoop's own commands, mapred and hadoop, as found on PATH. */
#pragma once

#include "base/status.h"

/* Runs words[0] in the directory with the other words, which end with NULL, and waits. What it
 * prints is logged at the debug level, and the line that best explains a failure is in *err. */
enum status launcher_run(const char *directory, const char *const *words, struct error *err);

/* ST_UNSUPPORTED, saying how to get one, unless the command is on PATH. */
enum status launcher_check(const char *name, struct error *err);
