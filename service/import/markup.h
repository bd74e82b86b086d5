/* markup.h - KML, GPX, GML and other XML, which is first brought into UTF-8. */
#pragma once

#include "service/import/input.h"

/* `text` is the mapped input. */
enum status markup_source_open(struct input *input, struct slice text, struct source_layer **first,
                               struct error *err);
