/* draft.h - commits. A change is made on a draft of the newest root, which one compare-and-set then
 * installs, so it is atomic across layers on any store. */
#pragma once

#include "storage/store.h"
#include "storage/value/writer.h"

struct draft;

/* If another process commits first, this is called again with a new draft. */
typedef enum status draft_change(void *context, struct draft *draft, struct error *err);

/* On ST_OK the change is durable. After an error it has not happened, unless the error is
 * ST_UNAVAILABLE and says that the outcome is unknown. */
enum status store_commit(struct store *store, draft_change *change, void *context,
                         struct error *err);

/* Both last as long as the draft. What the writer holds is stored with the commit. */
struct arena *draft_arena(struct draft *draft);
struct writer *draft_writer(struct draft *draft);

/* The layer as changed so far; ST_NOT_FOUND if there is none. Flush the writer before reading it.
 */
enum status draft_find(struct draft *draft, const char *name, const struct layer **out,
                       struct error *err);

/* The same, to be changed. With `change` it becomes a new version; NULL says that its features stay
 * the same. */
enum status draft_revise(struct draft *draft, const char *name, const char *change,
                         struct layer **out, struct error *err);

/* An empty layer, which is the next version of any layer of that name. Borrows the spec, which is
 * from layer_spec_copy(). */
enum status draft_create(struct draft *draft, const struct layer_spec *spec, const char *change,
                         struct layer **out, struct error *err);

enum status draft_drop(struct draft *draft, const char *name, struct error *err);

/* Replaces `removed` runs from `index` on by `run`, if that is not NULL. */
enum status draft_splice(struct draft *draft, struct layer *layer, size_t index, size_t removed,
                         const struct run *run, struct error *err);

/* Fails if values that a writer began at that time may have been collected. */
enum status draft_accept(struct draft *draft, int64_t began, struct error *err);

/* The root, to be changed. Asking for it makes the draft commit even if no layer changes. */
struct root *draft_root(struct draft *draft);

/* A change that may share its commit with others. */
struct shared_change {
    void *context;
    struct error *err;
    enum status status;

    bool done;
    struct shared_change *next;
};

/* Makes all of the changes whose status is ST_OK on one draft. If one is at fault, it sets that
 * one's status and error, and returns ST_MORE to start again without it. */
typedef enum status shared_changer(struct shared_change *first, struct draft *draft,
                                   struct error *err);

/* As store_commit(), but changes that arrive while a commit is under way share the next. All
 * callers pass the same `changer`. */
enum status store_commit_shared(struct store *store, shared_changer *changer, void *context,
                                struct error *err);
