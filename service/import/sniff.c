#include "service/import/sniff.h"

#include "base/files.h"
#include "service/import/ogr/ogr.h"

#define TABLES ".csv.tsv.psv"
#define SEQUENCES ".geojsonl.geojsons.geojsonseq.ndjson.jsonl.ndgeojson"

enum { HEAD_BYTES = 4096, TAR_MAGIC_AT = 257 };

static bool has_at(struct slice bytes, size_t at, struct slice magic)
{
    return bytes.size >= at + magic.size && memcmp(bytes.data + at, magic.data, magic.size) == 0;
}

/* The first character that is no space, in any Unicode encoding. */
static char first_character(struct slice head)
{
    for (size_t i = 0; i < head.size; i++)
        if (!strchr(" \t\r\n\x1E\xEF\xBB\xBF\xFE\xFF", head.data[i]))
            return head.data[i];
    return '\0';
}

static bool looks_like_text(struct slice head)
{
    size_t controls = 0, nuls = 0;
    for (size_t i = 0; i < head.size; i++) {
        nuls += !head.data[i];
        controls +=
            (unsigned char)head.data[i] < ' ' && !strchr("\t\r\n\x1A\x1B\x1E", head.data[i]);
    }
    bool marked = has_at(head, 0, SLICE("\xFF\xFE")) || has_at(head, 0, SLICE("\xFE\xFF"));
    return marked || (controls <= head.size / 100 && nuls <= head.size / 50);
}

enum file_kind sniff_kind(const char *path, struct slice bytes)
{
    struct slice head = {bytes.data, bytes.size < HEAD_BYTES ? bytes.size : HEAD_BYTES};
    if (has_at(head, 0, SLICE("\x1F\x8B")))
        return FILE_GZIP;
    if (has_at(head, 0, SLICE("PK\3\4")) || has_at(head, 0, SLICE("PK\5\6")))
        return path_has_extension(path, ".ods") ? FILE_OTHER : FILE_ZIP;
    if (has_at(head, TAR_MAGIC_AT, SLICE("ustar\0")) ||
        has_at(head, TAR_MAGIC_AT, SLICE("ustar  \0")))
        return FILE_TAR;
    if (path_has_extension(path, ".shp") || has_at(head, 0, SLICE("\0\0\x27\x0A")))
        return FILE_SHAPEFILE;
    bool named = path_has_extension(path, TABLES SEQUENCES ".geojson.json.kml.gpx.gml");
    if ((!named && !looks_like_text(head)) || has_at(head, 0, SLICE("SQLite format")) ||
        has_at(head, 0, SLICE("\xD0\xCF\x11\xE0"))) /* an old workbook */
        return FILE_OTHER;
    char first = first_character(head);
    if (path_has_extension(path, ".kml.gpx.gml") ||
        (first == '<' && !path_has_extension(path, TABLES)))
        return FILE_MARKUP;
    if (path_has_extension(path, ".geojson.json.topojson" SEQUENCES) || first == '{')
        return FILE_JSON;
    if (path_has_extension(path, TABLES))
        return FILE_TABLE;
    if (first == '[')
        return FILE_JSON;
    return ogr_recognises(path) ? FILE_OTHER : FILE_TABLE;
}

enum likelihood sniff_name(const char *path)
{
    const char *name = path_name(path);
    if (name[0] == '.' || strncmp(name, "~$", 2) == 0 || strcmp(name, "__MACOSX") == 0 ||
        path_has_extension(path, ".shx.dbf.prj.cpg.qpj.qix.sbn.sbx.qmd.fix.aih.ain.csvt.xsd.gfs"
                                 ".mid.map.id.dat.ind.gpkg-shm.gpkg-wal") ||
        (strcasestr(name, ".shp.") && path_has_extension(path, ".xml")))
        return LIKELY_COMPANION;
    if (path_has_extension(path,
                           TABLES SEQUENCES ".shp.shz.gpkg.fgb.geojson.topojson.gml.kml.kmz"
                                            ".gpx.pbf.osm.xlsx.xlsm.xls.ods.tab.mif.dxf.sqlite"
                                            ".tif.tiff.mbtiles.gdb.zip.gz.tgz.tar"))
        return LIKELY_DATA;
    return path_has_extension(path, ".json.txt.xml") ? LIKELY_ANYTHING : LIKELY_NOT;
}

bool sniff_is_geojson(struct slice bytes)
{
    size_t size = bytes.size < HEAD_BYTES ? bytes.size : HEAD_BYTES;
    return memmem(bytes.data, size, "\"Feature", 8) || memmem(bytes.data, size, "\"features\"", 10);
}
