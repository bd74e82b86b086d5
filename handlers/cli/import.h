/* import.h - an import as the command line shows it. */
#pragma once

#include "handlers/cli/command.h"
#include "service/import/import.h"

/* import_files(), with progress on a terminal, skipped rows on standard error and a summary on
 * standard output. The options' callbacks are replaced. */
enum status import_and_report(struct store *store, struct names paths,
                              const struct import_options *options, bool json, struct error *err);
