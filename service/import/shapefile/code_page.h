/* code_page.h - the two ways in which a shapefile names its encoding, as names for iconv. */
#pragma once

#include "base/arena.h"

/* From the text of a .cpg: "UTF-8", "1252", "ANSI 1251", "88591". NULL when out of memory. */
const char *code_page_named(struct slice text, struct arena *arena);

/* From the language driver's number in a .dbf. NULL if it says nothing that can be trusted. */
const char *code_page_of_driver(unsigned char driver);
