#include "service/import/geojson/members.h"

#include "base/files.h"
#include "base/instant.h"
#include "base/number.h"
#include "base/parallel.h"
#include "service/decode/text.h"
#include "service/import/text/dates.h"

#include <pthread.h>
#include <stdlib.h>
#include <xxhash.h>

static struct member *members_of(const struct member_table *table)
{
    return BUFFER_ITEMS(&table->members, struct member);
}

static size_t member_count(const struct member_table *table)
{
    return BUFFER_COUNT(&table->members, struct member);
}

/* A slot holds a member's index and one, or 0. */
static uint32_t *slot_for(const struct member_table *table, struct slice name)
{
    for (size_t i = XXH3_64bits(name.data, name.size);; i++) {
        uint32_t *slot = &table->slots[i & (table->slot_count - 1)];
        if (!*slot || slice_equal(members_of(table)[*slot - 1].name, name))
            return slot;
    }
}

const struct member *member_find(const struct member_table *table, struct slice name)
{
    uint32_t slot = table->slot_count ? *slot_for(table, name) : 0;
    return slot ? &members_of(table)[slot - 1] : NULL;
}

static bool rehash(struct member_table *table, size_t slot_count)
{
    free(table->slots);
    table->slots = calloc(slot_count, sizeof *table->slots);
    table->slot_count = table->slots ? slot_count : 0;
    for (size_t i = 0; table->slots && i < member_count(table); i++)
        *slot_for(table, members_of(table)[i].name) = (uint32_t)i + 1;
    return table->slots;
}

static enum status member_add(struct member_table *table, struct member member, struct error *err)
{
    struct member *known = (struct member *)member_find(table, member.name);
    if (known) {
        known->kinds |= member.kinds;
        known->first = member.first < known->first ? member.first : known->first;
        return ST_OK;
    }
    if (member_count(table) == SCHEMA_MAX_FIELDS)
        return fail(err, ST_UNSUPPORTED, "the features have more than %d different properties",
                    SCHEMA_MAX_FIELDS);
    if (4 * member_count(table) >= table->slot_count &&
        !rehash(table, 2 * table->slot_count + (table->slot_count ? 0 : 64)))
        return fail_memory(err);
    if (!(member.name.data = arena_copy(&table->names, member.name.data, member.name.size)))
        return fail_memory(err);
    buffer_append(&table->members, &member, sizeof member);
    TRY(buffer_status(&table->members, err));
    *slot_for(table, member.name) = (uint32_t)member_count(table);
    return ST_OK;
}

static void table_free(void *object)
{
    struct member_table *table = object;
    buffer_free(&table->members);
    free(table->slots);
    arena_release(&table->names);
}

/* Only the full forms count as times: 12:30 and 2024-03 may be anything. */
static enum member_kind kind_of_string(struct slice text, struct value *out)
{
    const char *point = text.size >= 8 && text_is_digit(text.data[0]) ? text.data : NULL;
    if (point && instant_parse(text, out)) {
        point = memchr(text.data, '.', text.size);
        size_t digits = 0;
        while (point && point + digits + 1 < text.data + text.size &&
               text_is_digit(point[digits + 1]))
            digits++;
        if (digits <= 6)
            return out->type == VALUE_DATE   ? MEMBER_DATE
                   : out->type == VALUE_TIME ? MEMBER_TIME
                                             : MEMBER_DATETIME;
    }
    *out = (struct value){.type = VALUE_TEXT, .text = text};
    return MEMBER_TEXT;
}

static enum member_kind kind_of_number(struct slice text, struct value *out)
{
    const int64_t exact = INT64_C(1) << 53;
    *out = (struct value){.type = VALUE_INTEGER};
    if (number_parse_integer(text, &out->integer) && (out->integer || text.data[0] != '-'))
        return out->integer > exact || out->integer < -exact ? MEMBER_WIDE : MEMBER_INTEGER;
    *out = (struct value){.type = VALUE_REAL};
    if (!text_is_digit(text.data[text.size - 1])) {
        out->real = text.data[0] == 'N' ? NAN : text.data[0] == '-' ? -INFINITY : INFINITY;
        return MEMBER_REAL;
    }
    size_t digits = 0;
    for (size_t i = 0; i < text.size; i++)
        digits += text_is_digit(text.data[i]);
    bool whole = digits + (text.data[0] == '-') == text.size && digits > 1;
    return number_parse_real(text, &out->real) && !whole ? MEMBER_REAL : MEMBER_HUGE;
}

enum status member_read(struct json_reader *json, struct value *out, enum member_kind *kind,
                        struct slice *written, struct error *err)
{
    enum json_kind found = json_peek(json);
    TRY(found == JSON_KIND_STRING ? json_read_string(json, written, err)
                                  : json_read_raw(json, written, err));
    *out = (struct value){0};
    *kind = 0;
    if (found == JSON_KIND_STRING) {
        *kind = kind_of_string(*written, out);
    } else if (found == JSON_KIND_BOOLEAN) {
        *out = (struct value){.type = VALUE_BOOLEAN, .integer = written->data[0] == 't'};
        *kind = MEMBER_BOOLEAN;
    } else if (found == JSON_KIND_ARRAY || found == JSON_KIND_OBJECT) {
        *out = (struct value){.type = VALUE_TEXT, .text = *written};
        *kind = MEMBER_NESTED;
    } else if (found != JSON_KIND_NULL) {
        *kind = kind_of_number(*written, out);
    }
    return ST_OK;
}

void item_arena_trim(struct arena *arena)
{
    if (arena->used > 256 << 10)
        arena_release(arena);
}

struct pass {
    const struct outline *outline;
    struct member_survey *survey;
    pthread_mutex_t lock; /* guards the survey and the ids */
    struct buffer ids;
};

/* One share's findings. */
struct share_survey {
    struct member_survey found;
    struct buffer ids;
    struct arena arena;
    struct slice id_property;
};

static enum status see_property(void *context, struct slice name, struct json_reader *json,
                                struct error *err)
{
    struct share_survey *share = context;
    struct value value;
    enum member_kind kind;
    struct slice written;
    const char *place = json->text.data + json->at;
    TRY(member_read(json, &value, &kind, &written, err));
    if (kind == MEMBER_TEXT && written.size >= 8 && text_is_digit(written.data[0]) &&
        (date_parse(written, DATE_ORDER_DMY, &value, &(unsigned){0}) ||
         date_parse(written, DATE_ORDER_MDY, &value, &(unsigned){0})))
        kind = MEMBER_LOOSE_DATE;
    if (slice_equal(name, SLICE("id")))
        share->id_property = written;
    return member_add(&share->found.table, (struct member){name, kind, place}, err);
}

static enum status skip_geometry(void *context, struct json_reader *json, struct error *err)
{
    (void)context;
    return item_skip(json, &(struct slice){0}, err);
}

static enum status see_item(struct share_survey *share, struct slice item, struct error *err)
{
    struct item_visitor visitor = {see_property, skip_geometry, .context = share};
    struct value id = {0};
    enum member_kind kind = 0;
    struct slice written = {0};
    share->id_property = (struct slice){0};
    item_arena_trim(&share->arena);
    TRY(item_walk(item, &share->arena, &visitor, err));
    struct json_reader json = item_reader(visitor.id, &share->arena);
    if (visitor.id.size)
        TRY(member_read(&json, &id, &kind, &written, err));
    share->found.id.kinds |= kind;
    share->found.ids_repeated &= slice_equal(written, share->id_property);
    share->found.ids_usable &= id.type == VALUE_INTEGER && id.integer >= 0;
    if (share->found.ids_usable)
        buffer_append(&share->ids, &id.integer, sizeof id.integer);
    return ST_OK;
}

static enum status merge(struct pass *pass, const struct share_survey *share, struct error *err)
{
    struct member_survey *survey = pass->survey;
    survey->id.kinds |= share->found.id.kinds;
    survey->ids_usable &= share->found.ids_usable;
    survey->ids_repeated &= share->found.ids_repeated;
    for (size_t i = 0; i < member_count(&share->found.table); i++)
        TRY(member_add(&survey->table, members_of(&share->found.table)[i], err));
    TRY(buffer_status(&share->ids, err));
    if (survey->ids_usable)
        buffer_append(&pass->ids, share->ids.data, share->ids.size);
    return buffer_status(&pass->ids, err);
}

static enum status survey_share(void *context, size_t task, size_t worker, struct error *err)
{
    (void)worker;
    struct pass *pass = context;
    struct item_share rest = pass->outline->shares[task];
    struct share_survey share = {.found = {.ids_usable = true, .ids_repeated = true}};
    enum status status = ST_OK;
    for (struct slice item; status == ST_OK && item_next(&rest, &item);) {
        status = see_item(&share, item, err);
        status = status == ST_INVALID ? ST_OK : status; /* the second pass reports bad rows */
    }
    pthread_mutex_lock(&pass->lock);
    status = status == ST_OK ? merge(pass, &share, err) : status;
    pthread_mutex_unlock(&pass->lock);
    table_free(&share.found.table);
    buffer_free(&share.ids);
    arena_release(&share.arena);
    file_forget(pass->outline->shares[task].text);
    return status;
}

static int by_id(const void *a, const void *b)
{
    int64_t first = *(const int64_t *)a, second = *(const int64_t *)b;
    return (first > second) - (first < second);
}

static bool all_distinct(int64_t *ids, size_t count)
{
    if (count)
        qsort(ids, count, sizeof *ids, by_id);
    for (size_t i = 1; i < count; i++)
        if (ids[i] == ids[i - 1])
            return false;
    return true;
}

static int by_first_place(const void *a, const void *b)
{
    const char *first = ((const struct member *)a)->first,
               *second = ((const struct member *)b)->first;
    return (first > second) - (first < second);
}

enum status members_survey(const struct outline *outline, struct arena *arena,
                           struct member_survey **out, struct error *err)
{
    struct member_survey *survey = *out = ARENA_NEW(arena, struct member_survey, 1);
    if (!survey || !arena_defer(arena, table_free, &survey->table))
        return fail_memory(err);
    survey->ids_usable = survey->ids_repeated = true;
    struct pass pass = {outline, survey, PTHREAD_MUTEX_INITIALIZER, {0}};
    enum status status = parallel_for(outline->share_count, survey_share, &pass, err);
    survey->ids_usable = survey->ids_usable && all_distinct(BUFFER_ITEMS(&pass.ids, int64_t),
                                                            BUFFER_COUNT(&pass.ids, int64_t));
    buffer_free(&pass.ids);
    struct member_table *table = &survey->table;
    if (status != ST_OK || !member_count(table))
        return status;
    qsort(members_of(table), member_count(table), sizeof(struct member), by_first_place);
    return rehash(table, table->slot_count) ? ST_OK : fail_memory(err);
}
