#include "storage/kv/hbase_gateway.h"

#include "base/clock.h"
#include "base/log.h"
#include "storage/kv/hbase_wire.h"

#include <ctype.h>
#include <pthread.h>
#include <stdlib.h>

enum { DEFAULT_DEADLINE_SECONDS = 30, BRIEF_ROUNDS = 6 };

/* In microseconds. */
enum {
    SECOND = 1000000,
    FIRST_PAUSE = 40000,
    LONGEST_PAUSE = SECOND,
    PROBE_TIMEOUT = 2 * SECOND,
    LONGEST_REST = 64 * SECOND,
};

struct standing {
    int64_t rest;         /* how long it was last left alone; 0 while it answers */
    int64_t rested_until; /* on clock_steady() */
};

struct gateways {
    const struct hbase_address *address;
    struct web_client *client;
    struct requests probe;
    int64_t deadline;

    pthread_mutex_t lock; /* over the rest */
    struct standing standings[HBASE_MAX_GATEWAYS];
    size_t turn;
    bool away;
    int64_t next_probe; /* INT64_MAX while one is under way */
    struct error why_away;
};

/* One request on its way through its attempts. */
struct errand {
    enum { ERRAND_NONE, ERRAND_PAUSED, ERRAND_SENT } state;
    size_t index;
    struct exchange *exchange;
    int64_t deadline, resume_at, sent_at;
    unsigned rounds;
    bool in_doubt;  /* an attempt has had no answer */
    uint64_t tried; /* a bit for each gateway that has failed in this round */
};

struct call {
    struct gateways *gateways;
    const struct requests *requests;
    int64_t deadline, attempt_timeout;
    unsigned rounds;
    struct web_session *session;
    struct errand errands[WEB_LANES];
    size_t started, finished;
};

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

enum status gateways_open(const struct hbase_address *address, const struct kv_options *options,
                          const struct requests *probe, struct gateways **out, struct error *err)
{
    struct gateways *gateways = calloc(1, sizeof *gateways);
    *out = NULL;
    if (!gateways)
        return fail_memory(err);
    int64_t seconds = options->deadline_seconds;
    gateways->address = address;
    gateways->probe = *probe;
    /* A little is kept back, so that the caller's own answer comes within the deadline too. */
    gateways->deadline = (seconds ? seconds : DEFAULT_DEADLINE_SECONDS) * SECOND * 9 / 10;
    pthread_mutex_init(&gateways->lock, NULL);
    enum status st = web_open(address, options, &gateways->client, err);
    if (st == ST_OK)
        *out = gateways;
    else
        gateways_close(gateways);
    return st;
}

void gateways_close(struct gateways *gateways)
{
    if (!gateways)
        return;
    web_close(gateways->client);
    pthread_mutex_destroy(&gateways->lock);
    free(gateways);
}

/* The next in turn that is not resting, or else the one whose rest ends first. */
static size_t choose_gateway(struct gateways *gateways, uint64_t tried, int64_t now)
{
    size_t count = gateways->address->host_count, best = 0;
    int64_t soonest = INT64_MAX;
    pthread_mutex_lock(&gateways->lock);
    for (size_t step = 1; step <= count && soonest > now; step++) {
        size_t i = (gateways->turn + step) % count;
        if (!(tried >> i & 1) && gateways->standings[i].rested_until < soonest) {
            best = i;
            soonest = gateways->standings[i].rested_until;
        }
    }
    gateways->turn = best;
    if (gateways->standings[best].rest) /* one request is enough to find out how it is */
        gateways->standings[best].rested_until = now + gateways->deadline;
    pthread_mutex_unlock(&gateways->lock);
    return best;
}

/* A gateway that hangs costs a request more than one that refuses, so it rests longer. */
static void note_outcome(struct gateways *gateways, const struct errand *errand,
                         const struct error *failure)
{
    size_t index = errand->exchange->gateway;
    struct standing *standing = &gateways->standings[index];
    pthread_mutex_lock(&gateways->lock);
    bool news = failure && !standing->rest;
    *standing = (struct standing){0};
    if (failure) {
        int64_t now = clock_steady();
        standing->rest = least(SECOND + 20 * (now - errand->sent_at), LONGEST_REST);
        standing->rested_until = now + standing->rest;
    }
    pthread_mutex_unlock(&gateways->lock);
    if (news && gateways->address->host_count > 1)
        log_write(LOG_LEVEL_WARNING, "HBase gateway %s: %s", gateways->address->hosts[index].name,
                  failure->message);
}

static enum status send_errand(struct call *call, size_t lane, int64_t now, struct error *err)
{
    const struct requests *requests = call->requests;
    struct errand *errand = &call->errands[lane];
    errand->exchange = web_prepare(call->session, lane);
    errand->exchange->gateway =
        requests->gateway ? *requests->gateway : choose_gateway(call->gateways, errand->tried, now);
    requests->write(requests->context, errand->index, errand->exchange);
    errand->state = ERRAND_SENT;
    errand->sent_at = now;
    return web_send(call->session, lane, least(errand->deadline - now, call->attempt_timeout), err);
}

/* Fills the free lanes and sends what is due. *wait is the time until more will be. */
static enum status send_due(struct call *call, int64_t *wait, struct error *err)
{
    int64_t now = clock_steady();
    *wait = SECOND;
    for (size_t lane = 0; lane < WEB_LANES; lane++) {
        struct errand *errand = &call->errands[lane];
        if (errand->state == ERRAND_NONE && call->started < call->requests->count)
            *errand = (struct errand){
                .state = ERRAND_PAUSED, .index = call->started++, .deadline = now + call->deadline};
        if (errand->state != ERRAND_PAUSED)
            continue;
        if (errand->resume_at <= now)
            TRY(send_errand(call, lane, now, err));
        else
            *wait = least(*wait, errand->resume_at - now);
    }
    return ST_OK;
}

/* Whether to make another attempt, and when. */
static bool plan_retry(const struct call *call, struct errand *errand, enum status failure)
{
    if (call->requests->persistence == TRY_ONCE)
        return false;
    errand->resume_at = clock_steady();
    errand->tried |= UINT64_C(1) << errand->exchange->gateway;
    if (errand->tried == (UINT64_C(1) << call->gateways->address->host_count) - 1) {
        if (failure != ST_UNAVAILABLE || errand->rounds + 1 >= call->rounds)
            return false;
        errand->resume_at += least((int64_t)FIRST_PAUSE << least(errand->rounds, 8), LONGEST_PAUSE);
        errand->rounds++;
        errand->tried = 0;
    }
    return errand->resume_at + FIRST_PAUSE < errand->deadline;
}

static enum status take_reply(struct call *call, struct errand *errand, struct error *err)
{
    const struct exchange *exchange = errand->exchange;
    enum status st = exchange->failure.status;
    if (exchange->code)
        st = call->requests->read(call->requests->context, errand->index, exchange, err);
    else
        *err = exchange->failure;
    /* A bad certificate, say, is one gateway's trouble just as its silence is. */
    bool at_fault = st == ST_UNAVAILABLE || (st == ST_IO && !exchange->code);
    note_outcome(call->gateways, errand, at_fault ? err : NULL);

    /* One gateway's refusal must not hide that another may have done it, or may yet. */
    errand->in_doubt |= st == ST_UNAVAILABLE;
    if (errand->in_doubt && (st == ST_FORBIDDEN || st == ST_IO))
        st = err->status = ST_UNAVAILABLE;

    errand->state = st == ST_OK ? ERRAND_NONE : ERRAND_PAUSED;
    call->finished += st == ST_OK;
    if (st == ST_OK || st == ST_MORE)
        return ST_OK;
    if ((at_fault || st == ST_UNAVAILABLE || st == ST_FORBIDDEN) && plan_retry(call, errand, st))
        return ST_OK;
    const char *name = call->gateways->address->hosts[exchange->gateway].name;
    if (st == ST_UNAVAILABLE)
        return error_prefix(err, "HBase is unavailable; check it and its gateway at %s", name);
    return at_fault ? error_prefix(err, "cannot use the HBase gateway at %s", name) : st;
}

static enum status run_call(struct call *call, struct error *err)
{
    call->session = web_take(call->gateways->client);
    if (!call->session)
        return fail_memory(err);
    enum status st = ST_OK;
    while (st == ST_OK && call->finished < call->requests->count) {
        int64_t wait;
        size_t lane = WEB_LANES;
        st = send_due(call, &wait, err);
        if (st == ST_OK)
            st = web_wait(call->session, wait, &lane, err);
        if (st == ST_OK && lane < WEB_LANES)
            st = take_reply(call, &call->errands[lane], err);
    }
    web_give_back(call->session);
    return st;
}

/* Callers that were queued behind a slow failure must not each wait for a probe of their own. */
static void note_absence(struct gateways *gateways, int64_t began, const struct error *why)
{
    int64_t now = clock_steady();
    pthread_mutex_lock(&gateways->lock);
    gateways->away = true;
    gateways->why_away = *why;
    gateways->next_probe = now + least((now - began) / 4, SECOND);
    pthread_mutex_unlock(&gateways->lock);
}

/* Passes while HBase is not known to be away, or once a probe finds it back. */
static enum status check_presence(struct gateways *gateways, struct error *err)
{
    int64_t now = clock_steady();
    pthread_mutex_lock(&gateways->lock);
    bool away = gateways->away, due = now >= gateways->next_probe;
    if (away && due)
        gateways->next_probe = INT64_MAX;
    else if (away)
        *err = gateways->why_away;
    pthread_mutex_unlock(&gateways->lock);
    if (!away)
        return ST_OK;
    if (!due)
        return err->status;

    struct call call = {.gateways = gateways,
                        .requests = &gateways->probe,
                        .deadline = least(gateways->deadline, PROBE_TIMEOUT),
                        .attempt_timeout = PROBE_TIMEOUT,
                        .rounds = 1};
    enum status st = run_call(&call, err);
    if (st != ST_OK) {
        note_absence(gateways, now, err);
        return st;
    }
    pthread_mutex_lock(&gateways->lock);
    gateways->away = false;
    pthread_mutex_unlock(&gateways->lock);
    log_write(LOG_LEVEL_INFO, "HBase answers again");
    return ST_OK;
}

enum status gateways_call(struct gateways *gateways, const struct requests *requests,
                          struct error *err)
{
    if (!requests->count)
        return ST_OK;
    TRY(check_presence(gateways, err));

    /* A gateway that hangs must leave time to ask another, or itself on a new connection. */
    bool once = requests->persistence == TRY_ONCE;
    int64_t attempts = once ? 1 : gateways->address->host_count > 1 ? 3 : 2;
    struct call call = {.gateways = gateways,
                        .requests = requests,
                        .deadline = gateways->deadline,
                        .attempt_timeout = gateways->deadline / attempts,
                        .rounds = requests->persistence == TRY_LONG ? UINT32_MAX : BRIEF_ROUNDS};
    int64_t began = clock_steady();
    enum status st = run_call(&call, err);
    if (st == ST_UNAVAILABLE && !once)
        note_absence(gateways, began, err);
    return st;
}

static bool reply_mentions(const struct exchange *exchange, const char *text)
{
    return exchange->reply.size &&
           memmem(exchange->reply.data, exchange->reply.size, text, strlen(text));
}

/* The name of the first Java exception in the reply, whose stack trace is no use to a user. */
static struct slice reply_exception(const struct buffer *reply)
{
    const char *end = reply->size ? memmem(reply->data, reply->size, "Exception", 9) : NULL;
    if (!end)
        return SLICE("");
    const char *start = end;
    while (start > reply->data && isalpha((unsigned char)start[-1]))
        start--;
    return (struct slice){start, (size_t)(end - start) + 9};
}

enum status gateways_refusal(const struct gateways *gateways, const struct exchange *exchange,
                             struct error *err)
{
    const char *name = gateways->address->hosts[exchange->gateway].name;
    const char *table = gateways->address->table;
    struct slice exception = reply_exception(&exchange->reply);
    const char *space = exception.size ? " " : "";
    long code = exchange->code;

    if (reply_mentions(exchange, "NoSuchColumnFamilyException"))
        return fail(err, ST_IO,
                    "the HBase table '%s' has no column family '" HBASE_FAMILY
                    "': add one, or name another table",
                    table);
    if (reply_mentions(exchange, "NamespaceNotFoundException"))
        return fail(err, ST_IO, "the namespace of '%s' is not in HBase: create it first", table);
    if (reply_mentions(exchange, "TableNotFoundException"))
        return fail(err, ST_UNAVAILABLE, "the table '%s' is missing", table);
    if (reply_mentions(exchange, "TableNotEnabledException") || code == 410)
        return fail(err, ST_UNAVAILABLE, "the table '%s' is disabled", table);
    if (code >= 500 || code == 408 || code == 429)
        return fail(err, ST_UNAVAILABLE, "HTTP %ld%s%.*s", code, space, SLICE_ARGS(exception));
    if (code == 403 && strcmp(exchange->method, "GET") != 0)
        return fail(err, ST_FORBIDDEN,
                    "the HBase gateway at %s refuses to change '%s': it is read-only, or this "
                    "user lacks the right",
                    name, table);
    if (code == 401 || code == 403)
        return fail(err, ST_IO,
                    "the HBase gateway at %s refuses access (HTTP %ld): check hbase-user and "
                    "hbase-password, or hbase-kerberos and the ticket",
                    name, code);
    return fail(err, ST_IO,
                "unexpected reply from %s (HTTP %ld%s%.*s): is it the REST gateway of HBase 2.6.1 "
                "or newer?",
                name, code, space, SLICE_ARGS(exception));
}
