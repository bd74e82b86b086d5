#include "service/query/plan.h"

#include "service/query/column.h"

#include <stdlib.h>

/* In the order in which a conjunction runs them: the cheap and selective first. */
enum step_kind {
    STEP_CONSTANT,
    STEP_WINDOW, /* a probe for a box, which the block's R-tree answers */
    STEP_TIME,
    STEP_COLUMN,
    STEP_PROBE,
    STEP_ALL_OF,
    STEP_ANY_OF,
    STEP_ROWS, /* left to filter_select() */
};

/* The time index goes before the R-tree when it leaves under this share of a block's rows. */
enum { TIME_FIRST_SHARE = 8 };

/* A filter's node with the NOTs pushed down to the leaves: it looks for rows where that is
 * `wanted`. */
struct step {
    enum step_kind kind;
    bool wanted;
    const struct filter *filter;
    struct probe *probe;
    struct step *children;
    size_t child_count;
};

struct plan {
    const struct layer *layer;
    struct work *work;
    struct arena arena;
    struct step root;
};

static void close_probe(void *probe)
{
    probe_close(probe);
}

static enum status compile_probe(struct plan *plan, struct step *step, struct error *err)
{
    const struct spatial_test *test = &step->filter->spatial;
    bool window = step->wanted && test->is_box && test->relation == RELATION_INTERSECTS;
    step->kind = window ? STEP_WINDOW : STEP_PROBE;
    const struct crs *crs;
    TRY(crs_defined(plan->layer->spec.crs, &crs, err));
    TRY(probe_open(test, crs, plan->work, &step->probe, err));
    return arena_defer(&plan->arena, close_probe, step->probe) ? ST_OK : fail_memory(err);
}

static int compare_steps(const void *a, const void *b)
{
    return (int)((const struct step *)a)->kind - (int)((const struct step *)b)->kind;
}

static enum status compile(struct plan *plan, const struct filter *filter, bool wanted,
                           struct step *step, struct error *err)
{
    for (; filter->op == FILTER_NOT; filter = filter->children[0])
        wanted = !wanted;
    *step = (struct step){.kind = STEP_COLUMN, .wanted = wanted, .filter = filter};
    switch (filter->op) {
    case FILTER_TRUE:
    case FILTER_FALSE:
        *step =
            (struct step){.kind = STEP_CONSTANT, .wanted = wanted == (filter->op == FILTER_TRUE)};
        return ST_OK;
    case FILTER_AND:
    case FILTER_OR:
        step->kind = wanted == (filter->op == FILTER_AND) ? STEP_ALL_OF : STEP_ANY_OF;
        step->child_count = filter->child_count;
        step->children = ARENA_NEW(&plan->arena, struct step, filter->child_count);
        if (!step->children)
            return fail_memory(err);
        for (size_t i = 0; i < filter->child_count; i++)
            TRY(compile(plan, filter->children[i], wanted, &step->children[i], err));
        qsort(step->children, step->child_count, sizeof *step->children, compare_steps);
        return ST_OK;
    case FILTER_RANGE:
        if (wanted && filter->field == plan->layer->spec.schema.time_field)
            step->kind = STEP_TIME;
        return ST_OK;
    case FILTER_SET:
    case FILTER_MISSING:
    case FILTER_IDS:
        return ST_OK;
    case FILTER_SPATIAL:
        return compile_probe(plan, step, err);
    default:
        step->kind = STEP_ROWS;
        return ST_OK;
    }
}

enum status plan_open(const struct layer *layer, const struct filter *filter, struct work *work,
                      struct plan **out, struct error *err)
{
    struct plan *plan = *out = malloc(sizeof *plan);
    if (!plan)
        return fail_memory(err);
    *plan = (struct plan){layer, work, .root = {.kind = STEP_CONSTANT, .wanted = true}};
    enum status st = filter ? compile(plan, filter, true, &plan->root, err) : ST_OK;
    if (st != ST_OK) {
        plan_close(plan);
        *out = NULL;
    }
    return st;
}

void plan_close(struct plan *plan)
{
    if (plan)
        arena_release(&plan->arena);
    free(plan);
}

/* An empty geometry is disjoint from everything, and in no other relation. A null one is unknown.
 */
static bool empty_answers(const struct step *step)
{
    return (step->filter->spatial.relation == RELATION_DISJOINT) == step->wanted;
}

static enum verdict judge_probe(const struct step *step, const struct entry *entry)
{
    enum verdict located = VERDICT_NONE;
    if (entry->unlocated < entry->count)
        located = verdict_for(probe_judge(step->probe, entry->box), step->wanted);
    if (entry->unlocated && (located != VERDICT_NONE || empty_answers(step)))
        return VERDICT_SOME;
    return located;
}

static enum verdict judge(const struct plan *plan, const struct step *step,
                          const struct entry *entry)
{
    enum verdict decisive = step->kind == STEP_ALL_OF ? VERDICT_NONE : VERDICT_ALL;
    enum verdict verdict = verdict_for(decisive, false);
    switch (step->kind) {
    case STEP_CONSTANT:
        return verdict_for(VERDICT_ALL, step->wanted);
    case STEP_WINDOW:
    case STEP_PROBE:
        return judge_probe(step, entry);
    case STEP_TIME:
    case STEP_COLUMN:
        return column_judge(step->filter, step->wanted, &plan->layer->spec.schema, entry);
    case STEP_ALL_OF:
    case STEP_ANY_OF:
        for (size_t i = 0; i < step->child_count; i++) {
            enum verdict child = judge(plan, &step->children[i], entry);
            if (child == decisive)
                return decisive;
            verdict = child == VERDICT_SOME ? child : verdict;
        }
        return verdict;
    default:
        return VERDICT_SOME;
    }
}

enum verdict plan_judge(struct plan *plan, const struct entry *entry)
{
    return entry->count ? judge(plan, &plan->root, entry) : VERDICT_NONE;
}

/* One block being filtered. */
struct selection {
    const struct plan *plan;
    const struct entry *entry;
    const struct block *block;
};

static enum status select_step(const struct selection *on, const struct step *step,
                               struct rowset *rows, struct error *err);

static enum status select_probe(const struct step *step, const struct block *block,
                                struct rowset *rows, struct error *err)
{
    if (!block->all_located) {
        for (size_t row = 0; row < block->row_count; row++) {
            struct shape shape;
            block_shape(block, row, &shape);
            if (!shape.part_count || !empty_answers(step))
                rowset_remove(rows, row);
        }
        return ST_OK;
    }
    if (step->wanted)
        return probe_select(step->probe, block, rows, err);
    struct rowset holds = *rows;
    TRY(probe_select(step->probe, block, &holds, err));
    rowset_subtract(rows, &holds);
    return ST_OK;
}

/* The step on time, if its index leaves fewer rows of this block than a window is likely to. */
static const struct step *time_first(const struct selection *on, const struct step *all_of)
{
    if (all_of->child_count < 2 || all_of->children[0].kind != STEP_WINDOW)
        return NULL;
    const struct step *time = &all_of->children[1];
    bool selective =
        time->kind == STEP_TIME &&
        column_time_count(time->filter, on->block) * TIME_FIRST_SHARE < on->block->row_count;
    return selective ? time : NULL;
}

static enum status select_all_of(const struct selection *on, const struct step *step,
                                 struct rowset *rows, struct error *err)
{
    const struct step *first = time_first(on, step);
    if (first)
        TRY(select_step(on, first, rows, err));
    for (size_t i = 0; i < step->child_count && !rowset_is_empty(rows); i++)
        if (&step->children[i] != first)
            TRY(select_step(on, &step->children[i], rows, err));
    return ST_OK;
}

static enum status select_any_of(const struct selection *on, const struct step *step,
                                 struct rowset *rows, struct error *err)
{
    struct rowset undecided = *rows;
    for (size_t i = 0; i < step->child_count && !rowset_is_empty(&undecided); i++) {
        struct rowset matched = undecided;
        TRY(select_step(on, &step->children[i], &matched, err));
        rowset_subtract(&undecided, &matched);
    }
    rowset_subtract(rows, &undecided);
    return ST_OK;
}

static enum status select_step(const struct selection *on, const struct step *step,
                               struct rowset *rows, struct error *err)
{
    if (step->kind == STEP_ALL_OF)
        return select_all_of(on, step, rows, err);
    if (step->kind == STEP_ANY_OF)
        return select_any_of(on, step, rows, err);
    if (step->kind == STEP_ROWS)
        return filter_select(step->filter, step->wanted, on->block, on->plan->work, rows, err);

    enum verdict verdict = judge(on->plan, step, on->entry);
    if (verdict == VERDICT_NONE)
        *rows = (struct rowset){0};
    if (verdict != VERDICT_SOME)
        return ST_OK;
    if (step->probe)
        return select_probe(step, on->block, rows, err);
    column_select(step->filter, step->wanted, &on->plan->layer->spec.schema, on->block, rows);
    return ST_OK;
}

enum status plan_select(struct plan *plan, const struct entry *entry, const struct block *block,
                        struct rowset *rows, struct error *err)
{
    TRY(work_check(plan->work, err));
    return select_step(&(struct selection){plan, entry, block}, &plan->root, rows, err);
}
