#include "service/hadoop/pins.h"

#include "storage/history.h"
#include "storage/value/wire.h"

enum status pins_run(const struct hadoop *hadoop, struct job job, const struct layer *const *layers,
                     size_t layer_count, struct arena *arena, struct job_output *out,
                     struct error *err)
{
    struct buffer plan = {0};
    for (size_t i = 0; i < layer_count; i++) {
        char pin[PIN_CHARS + 1];
        history_pin(layers[i], pin);
        wire_put_string(&plan, pin);
    }
    job.plan = buffer_slice(&plan);
    enum status st = plan.failed ? fail_memory(err) : job_run(hadoop, &job, arena, out, err);
    buffer_free(&plan);
    return st;
}

enum status pins_apply(const struct task *task, size_t index, struct arena *arena,
                       const struct layer **layer, struct error *err)
{
    if (!task)
        return ST_OK;
    struct wire plan = wire_over(task->plan);
    const char *pin = wire_get_string(&plan);
    while (index--)
        pin = wire_get_string(&plan);
    return history_at_pin(*layer, pin, arena, layer, err);
}
