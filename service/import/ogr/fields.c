#include "service/import/ogr/fields.h"

#include "base/escape.h"
#include "base/instant.h"
#include "base/number.h"

#include <stdlib.h>

/* GDAL's zone flag: this is UTC, and each step from it a quarter of an hour. */
enum { FLAG_UTC = 100, FLAG_LOCAL = 1 };

struct field ogr_field(OGRFieldDefnH definition, struct notes *notes)
{
    struct field field = {.name = OGR_Fld_GetNameRef(definition), .type = VALUE_TEXT};
    OGRFieldSubType subtype = OGR_Fld_GetSubType(definition);
    switch (OGR_Fld_GetType(definition)) {
    case OFTInteger:
        field.type = subtype == OFSTBoolean ? VALUE_BOOLEAN : VALUE_INTEGER;
        field.narrow = subtype != OFSTBoolean;
        break;
    case OFTInteger64:
        field.type = VALUE_INTEGER;
        break;
    case OFTReal:
        field.type = VALUE_REAL;
        break;
    case OFTDate:
        field.type = VALUE_DATE;
        break;
    case OFTTime:
        field.type = VALUE_TIME;
        break;
    case OFTDateTime:
        field.type = VALUE_DATETIME;
        break;
    case OFTBinary:
        notes_add(notes, "the bytes in '%s' became hexadecimal text", field.name);
        break;
    case OFTString:
        field.json = subtype == OFSTJSON;
        break;
    default:
        field.json = true;
    }
    return field;
}

enum status ogr_values_open(size_t count, const char *encoding, uint64_t *changes,
                            struct ogr_values *out, struct error *err)
{
    *out = (struct ogr_values){.values = calloc(count + 1, sizeof *out->values),
                               .texts = calloc(count + 1, sizeof *out->texts),
                               .count = count,
                               .changes = changes};
    return out->values && out->texts ? decoder_open(&out->decoder, encoding, err)
                                     : fail_memory(err);
}

void ogr_values_close(struct ogr_values *values)
{
    for (size_t i = 0; values->texts && i < values->count; i++)
        buffer_free(&values->texts[i]);
    free(values->texts);
    free(values->values);
    decoder_close(&values->decoder);
}

/* GDAL keeps seconds in a float, which is exact to the millisecond and no further. */
static enum status read_moment(const OGRField *raw, enum value_type type, uint64_t *changes,
                               struct value *out, struct error *err)
{
    *out = (struct value){.type = type};
    if (type != VALUE_DATE) {
        int64_t millis = llround((double)raw->Date.Second * 1000);
        changes[CHANGE_TIME_ROUNDED] += (float)((double)millis / 1000) != raw->Date.Second;
        out->integer = (raw->Date.Hour * 60 + raw->Date.Minute) * 60 * MICROS_PER_SECOND;
        out->integer += millis * 1000;
    }
    if (type == VALUE_TIME) {
        out->integer = out->integer < MICROS_PER_DAY ? out->integer : MICROS_PER_DAY - 1;
        return ST_OK;
    }
    int year = raw->Date.Year, month = raw->Date.Month, day = raw->Date.Day, same_day = 0;
    int64_t days = month >= 1 && month <= 12 ? instant_days(year, month, day) : 0;
    instant_civil(days, &(int){0}, &(int){0}, &same_day);
    if (year < 0 || year > 9999 || month < 1 || month > 12 || same_day != day)
        return fail(err, ST_INVALID, "%04d-%02d-%02d is not a date", year, month, day);
    out->integer += days * MICROS_PER_DAY;
    if (type == VALUE_DATETIME && raw->Date.TZFlag <= FLAG_LOCAL) {
        out->zone = ZONE_NONE;
    } else if (type == VALUE_DATETIME) {
        out->zone = (int16_t)((raw->Date.TZFlag - FLAG_UTC) * 15);
        out->integer -= 60 * MICROS_PER_SECOND * out->zone;
    }
    return ST_OK;
}

static void append_list(const OGRField *raw, OGRFieldDefnH definition, struct buffer *out)
{
    OGRFieldType type = OGR_Fld_GetType(definition);
    buffer_char(out, '[');
    for (int i = 0; i < raw->IntegerList.nCount; i++) {
        buffer_text(out, i ? "," : "");
        if (OGR_Fld_GetSubType(definition) == OFSTBoolean)
            buffer_text(out, raw->IntegerList.paList[i] ? "true" : "false");
        else if (type == OFTIntegerList)
            buffer_integer(out, raw->IntegerList.paList[i]);
        else if (type == OFTInteger64List)
            buffer_integer(out, raw->Integer64List.paList[i]);
        else if (type == OFTStringList)
            escape_json(out, slice_of(raw->StringList.paList[i]));
        else if (type == OFTRealList && isfinite(raw->RealList.paList[i]))
            buffer_real(out, raw->RealList.paList[i]);
        else
            buffer_text(out, "null");
    }
    buffer_char(out, ']');
}

static enum status read_text(struct ogr_values *values, const OGRField *raw,
                             OGRFieldDefnH definition, size_t index, struct error *err)
{
    struct buffer *own = &values->texts[index];
    OGRFieldType type = OGR_Fld_GetType(definition);
    struct value *out = &values->values[index];
    *out = (struct value){.type = VALUE_TEXT, .text = SLICE("")};
    own->size = 0;
    if (type == OFTString) {
        size_t left;
        out->text = slice_of(raw->String);
        if (utf8_valid(out->text))
            return ST_OK;
        values->changes[CHANGE_NOT_UTF8] += !values->decoder.encoding;
        TRY(decoder_append(&values->decoder, out->text, own, &left, err));
    } else if (type == OFTBinary) {
        for (int i = 0; i < 2 * raw->Binary.nCount; i++)
            buffer_char(own, "0123456789ABCDEF"[raw->Binary.paData[i / 2] >> (i % 2 ? 0 : 4) & 15]);
    } else {
        append_list(raw, definition, own);
    }
    out->text = own->size ? buffer_slice(own) : SLICE("");
    return buffer_status(own, err);
}

static enum status read_value(struct ogr_values *values, const OGRField *raw,
                              OGRFieldDefnH definition, size_t index, struct error *err)
{
    struct value *out = &values->values[index];
    switch (OGR_Fld_GetType(definition)) {
    case OFTInteger:
        *out = OGR_Fld_GetSubType(definition) == OFSTBoolean
                   ? (struct value){.type = VALUE_BOOLEAN, .integer = raw->Integer != 0}
                   : (struct value){.type = VALUE_INTEGER, .integer = raw->Integer};
        return ST_OK;
    case OFTInteger64:
        *out = (struct value){.type = VALUE_INTEGER, .integer = raw->Integer64};
        return ST_OK;
    case OFTReal:
        *out = (struct value){.type = VALUE_REAL, .real = raw->Real};
        return ST_OK;
    case OFTDate:
        return read_moment(raw, VALUE_DATE, values->changes, out, err);
    case OFTTime:
        return read_moment(raw, VALUE_TIME, values->changes, out, err);
    case OFTDateTime:
        return read_moment(raw, VALUE_DATETIME, values->changes, out, err);
    default:
        return read_text(values, raw, definition, index, err);
    }
}

enum status ogr_values_read(struct ogr_values *values, OGRFeatureH feature, size_t count,
                            struct error *err)
{
    if ((size_t)OGR_F_GetFieldCount(feature) != count)
        return fail(err, ST_UNSUPPORTED, "the layer's fields changed while it was being read");
    for (size_t i = 0; i < count; i++) {
        OGRFieldDefnH definition = OGR_F_GetFieldDefnRef(feature, (int)i);
        values->values[i] = (struct value){0};
        if (OGR_F_IsFieldSetAndNotNull(feature, (int)i) &&
            read_value(values, OGR_F_GetRawFieldRef(feature, (int)i), definition, i, err) != ST_OK)
            return error_prefix(err, "field '%s'", OGR_Fld_GetNameRef(definition));
    }
    return ST_OK;
}
