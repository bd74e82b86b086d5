/* version.h - the release. Packaging reads it from here. */
#pragma once

#define MEANDER_VERSION "0.1.0"
