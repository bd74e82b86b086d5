/* download.h - a page in one of the formats that are not GML. */
#pragma once

#include "handlers/wfs/page.h"
#include "service/encode/format.h"

/* Opens the page and makes the reply. */
enum status wfs_download(const struct wfs_call *call, struct wfs_page *page,
                         const struct format *format, struct error *err);
