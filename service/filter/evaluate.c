/* evaluate.c - runs the nodes that binding could not lower, a row at a time. */
#include "service/filter/filter.h"

#include "service/filter/function.h"
#include "service/filter/operate.h"

enum { SCRATCH_BYTES = 64 << 10, ROWS_BETWEEN_CHECKS = 256 };

struct row {
    const struct block *block;
    size_t number;
    struct arena *scratch;
};

static struct value truth(bool holds)
{
    return (struct value){VALUE_BOOLEAN, .integer = holds};
}

static bool operate(const struct filter *node, const struct value *operands, struct arena *scratch,
                    struct value *out)
{
    switch (node->op) {
    case FILTER_ARITHMETIC:
        *out = operate_arithmetic(node->arithmetic, &operands[0], &operands[1]);
        return true;
    case FILTER_COMPARE:
        if (!value_is_unknown(&operands[0]) && !value_is_unknown(&operands[1]))
            *out = truth(node->compare & operate_order(&operands[0], &operands[1]));
        return true;
    case FILTER_LIKE:
        *out =
            truth(operate_like(operands[0].text, operands[1].text, node->like, node->ignore_case));
        return true;
    case FILTER_CALL:
        out->type = node->function->result;
        return node->function->call(operands, scratch, out);
    default:
        *out = truth(false); /* IS NULL, of something */
        return true;
    }
}

/* False when the scratch arena is full. */
static bool evaluate(const struct filter *node, const struct row *row, struct value *out)
{
    if (node->op == FILTER_LITERAL) {
        *out = node->literal;
        return true;
    }
    if (node->op == FILTER_PROPERTY) {
        if (node->field == FIELD_FEATURE_ID)
            *out = (struct value){VALUE_INTEGER, .integer = block_id(row->block, row->number)};
        else
            *out = column_value(&row->block->columns[node->field], row->number);
        return true;
    }
    struct value operands[FUNCTION_MAX_ARGUMENTS] = {0};
    *out = (struct value){0};
    for (size_t i = 0; i < node->child_count; i++) {
        if (!evaluate(node->children[i], row, &operands[i]))
            return false;
        if (operands[i].type == VALUE_NULL) {
            if (node->op == FILTER_IS_NULL)
                *out = truth(true);
            return true;
        }
    }
    return operate(node, operands, row->scratch, out);
}

enum status filter_value(const struct filter *bound, const struct block *block, size_t row,
                         struct arena *scratch, struct value *out, struct error *err)
{
    return evaluate(bound, &(struct row){block, row, scratch}, out) ? ST_OK : fail_memory(err);
}

enum outcome { OUTCOME_UNTRIED, OUTCOME_KEEP, OUTCOME_DROP };

/* The column of text that alone decides the node, whose distinct strings are then tried once. */
static const struct column *deciding_text(const struct filter *node, const struct block *block)
{
    const struct column *column = node->field >= 0 ? &block->columns[node->field] : NULL;
    bool suits = column && column->type == VALUE_TEXT && column->string_count <= BLOCK_MAX_ROWS;
    return suits ? column : NULL;
}

static enum status select_rows(const struct filter *node, bool wanted, struct row *row,
                               struct work *work, struct rowset *rows, struct error *err)
{
    const struct column *column = deciding_text(node, row->block);
    uint8_t outcomes[BLOCK_MAX_ROWS] = {0};
    uint16_t listed[BLOCK_MAX_ROWS];
    size_t count = rowset_list(rows, listed), tried = 0;
    for (size_t i = 0; i < count; i++) {
        row->number = listed[i];
        uint8_t own = OUTCOME_UNTRIED, *outcome = &own;
        if (column && !column_is_null(column, row->number))
            outcome = &outcomes[packed_get(&column->integers, row->number)];
        if (*outcome == OUTCOME_UNTRIED) {
            struct value value;
            if (!evaluate(node, row, &value))
                return fail_memory(err);
            bool keep = value.type == VALUE_BOOLEAN && value.integer == wanted;
            *outcome = keep ? OUTCOME_KEEP : OUTCOME_DROP;
            if (row->scratch->used > SCRATCH_BYTES)
                arena_release(row->scratch);
            if (++tried % ROWS_BETWEEN_CHECKS == 0)
                TRY(work_check(work, err));
        }
        if (*outcome == OUTCOME_DROP)
            rowset_remove(rows, row->number);
    }
    return ST_OK;
}

enum status filter_select(const struct filter *filter, bool wanted, const struct block *block,
                          struct work *work, struct rowset *rows, struct error *err)
{
    struct arena scratch = {0};
    enum status st =
        select_rows(filter, wanted, &(struct row){block, 0, &scratch}, work, rows, err);
    arena_release(&scratch);
    return st;
}
