/* The contract of kv.h, on LMDB and, given MEANDER_TEST_HBASE, on a real HBase. */
#include "base/clock.h"
#include "storage/kv/kv.h"
#include "tests/unit/support/check.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { VALUES = 1100, WRITERS = 3, INCREMENTS = 15 };

static struct kv_key key_of(uint64_t number)
{
    struct kv_key key;
    for (size_t i = 0; i < KV_KEY_BYTES; i++)
        key.bytes[i] = (uint8_t)random_next(&number);
    key.bytes[1] = 'b';
    return key;
}

static size_t size_of(size_t number)
{
    return number == 7 ? KV_MAX_VALUE_BYTES : number % 50 == 3 ? 100000 : 1 + number % 200;
}

/* Every value is a different stretch of one random text. */
struct sample {
    char text[KV_MAX_VALUE_BYTES + VALUES];
    struct kv_pair pairs[VALUES];
    struct kv_key keys[VALUES];
    int seen[VALUES];
    size_t listed;
    struct kv_key last;
};

static struct sample *sample_new(void)
{
    struct sample *sample = calloc(1, sizeof *sample);
    REQUIRE(sample);
    uint64_t seed = 1;
    for (size_t i = 0; i < sizeof sample->text; i++)
        sample->text[i] = (char)random_next(&seed);
    for (size_t i = 0; i < VALUES; i++) {
        sample->keys[i] = key_of(i + 1);
        sample->pairs[i] = (struct kv_pair){sample->keys[i], {sample->text + i, size_of(i)}};
    }
    return sample;
}

static enum status compare_value(void *context, size_t index, struct slice value, struct error *err)
{
    (void)err;
    struct sample *sample = context;
    EXPECT(slice_equal(value, sample->pairs[index].value), "value %zu differs", index);
    sample->seen[index]++;
    return ST_OK;
}

static enum status count_key(void *context, const struct kv_key *key, struct error *err)
{
    (void)err;
    struct sample *sample = context;
    CHECK(!sample->listed || memcmp(&sample->last, key, sizeof *key) < 0);
    sample->last = *key;
    sample->listed++;
    return ST_OK;
}

/* Expects the values from `first` up to `end`, and no others. */
static void expect_stored(struct kv *kv, struct sample *sample, size_t first, size_t end)
{
    struct error err;
    memset(sample->seen, 0, sizeof sample->seen);
    MUST(kv->get(kv, sample->keys, VALUES, compare_value, sample, &err));
    for (size_t i = 0; i < VALUES; i++)
        EXPECT(sample->seen[i] == (i >= first && i < end), "value %zu came %d times", i,
               sample->seen[i]);
    sample->listed = 0;
    MUST(kv->list(kv, count_key, sample, &err));
    EXPECT(sample->listed == end - first, "%zu keys listed", sample->listed);
}

static enum status refuse_value(void *context, size_t index, struct slice value, struct error *err)
{
    (void)context, (void)index, (void)value;
    return fail(err, ST_UNAVAILABLE, "enough");
}

static void values_come_and_go(struct kv *kv)
{
    struct error err;
    struct sample *sample = sample_new();
    MUST(kv->put(kv, NULL, 0, &err));
    MUST(kv->get(kv, NULL, 0, refuse_value, NULL, &err));
    MUST(kv->remove(kv, NULL, 0, &err));
    expect_stored(kv, sample, 0, 0);

    MUST(kv->put(kv, sample->pairs, VALUES - 20, &err));
    MUST(kv->put(kv, sample->pairs, 5, &err));
    CHECK(kv->get(kv, sample->keys, 64, refuse_value, NULL, &err) == ST_UNAVAILABLE);
    expect_stored(kv, sample, 0, VALUES - 20);

    MUST(kv->remove(kv, sample->keys, 9, &err));
    MUST(kv->remove(kv, sample->keys, 2, &err));
    expect_stored(kv, sample, 9, VALUES - 20);
    free(sample);
}

static enum status copy_number(void *context, size_t index, struct slice value, struct error *err)
{
    (void)index, (void)err;
    REQUIRE(value.size == sizeof(uint64_t));
    memcpy(context, value.data, value.size);
    return ST_OK;
}

static uint64_t read_number(struct kv *kv, struct kv_key key)
{
    struct error err;
    uint64_t number = 0;
    MUST(kv->get(kv, &key, 1, copy_number, &number, &err));
    return number;
}

static const struct kv_key root_key = {{0, 'r'}};

/* Zero stands for no root. The new number is also stored first, under a key made from it. */
static enum status swap_number(struct kv *kv, uint64_t from, uint64_t to)
{
    struct error err;
    struct kv_pair root = {root_key, {(const char *)&to, sizeof to}};
    struct kv_pair first = {key_of(VALUES + to), root.value};
    struct slice expected = {(const char *)&from, from ? sizeof from : 0};
    return kv->swap(kv, &root, expected, &first, 1, &err);
}

static void *increment(void *context)
{
    for (int done = 0; done < INCREMENTS;) {
        uint64_t number = read_number(context, root_key);
        enum status st = swap_number(context, number, number + 1);
        REQUIRE(st == ST_OK || st == ST_CONFLICT);
        done += st == ST_OK;
    }
    return NULL;
}

static void swaps_lose_nothing(struct kv *kv)
{
    CHECK(swap_number(kv, 5, 6) == ST_CONFLICT);
    CHECK(swap_number(kv, 0, 1) == ST_OK);
    CHECK(swap_number(kv, 0, 2) == ST_CONFLICT);
    CHECK(swap_number(kv, 5, 6) == ST_CONFLICT);
    CHECK(read_number(kv, root_key) == 1);
    CHECK(read_number(kv, key_of(VALUES + 1)) == 1);

    pthread_t threads[WRITERS];
    for (size_t i = 0; i < WRITERS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, increment, kv) == 0);
    for (size_t i = 0; i < WRITERS; i++)
        pthread_join(threads[i], NULL);
    CHECK(read_number(kv, root_key) == 1 + WRITERS * INCREMENTS);
}

static enum status count_region(void *context, struct slice first, const char *server,
                                struct error *err)
{
    (void)err;
    size_t *count = context;
    CHECK((first.size == 0) == (*count == 0));
    CHECK(strchr(server, ':'));
    ++*count;
    return ST_OK;
}

static void keeps_the_contract(const char *address)
{
    struct error err;
    struct kv *kv;
    struct kv_options options = {.deadline_seconds = 180};
    CHECK(kv_open(address, &options, &kv, &err) == ST_NOT_FOUND);
    options.create = true;
    MUST(kv_open(address, &options, &kv, &err));
    values_come_and_go(kv);
    swaps_lose_nothing(kv);
    if (kv->regions) {
        size_t regions = 0;
        MUST(kv->regions(kv, count_region, &regions, &err));
        CHECK(regions > 0);
    }
    kv->close(kv);

    MUST(kv_open(address, &options, &kv, &err));
    CHECK(read_number(kv, root_key) == 1 + WRITERS * INCREMENTS);
    kv->close(kv);
}

static void on_lmdb(void)
{
    char *address;
    REQUIRE(asprintf(&address, "%s/store", check_directory()) > 0);
    keeps_the_contract(address);
    free(address);
}

static void on_hbase(void)
{
    char *address;
    REQUIRE(asprintf(&address, "%s/kv_%d_%lld", getenv("MEANDER_TEST_HBASE"), (int)getpid(),
                     (long long)clock_wall()) > 0);
    keeps_the_contract(address);
    free(address);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {CASE(on_lmdb), CASE(on_hbase)};
    const char *gateway = getenv("MEANDER_TEST_HBASE");
    if (gateway && *gateway)
        return check_main(argc, argv, cases, COUNT(cases));
    puts("skip on_hbase: MEANDER_TEST_HBASE is not set");
    return check_main(argc, argv, cases, 1);
}
