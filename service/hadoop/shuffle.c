#include "service/hadoop/shuffle.h"

#include "storage/value/wire.h"

enum { BATCH_BYTES = 64 << 10 };

static enum status send_batch(struct shuffle *shuffle, size_t reducer, struct error *err)
{
    struct buffer *batch = &shuffle->batches[reducer];
    struct reducer_key key = reducer_key(reducer, shuffle->reducers);
    TRY(buffer_status(batch, err));
    line_write(stdout, key.text, buffer_slice(batch));
    batch->size = 0;
    return ST_OK;
}

enum status shuffle_send(struct shuffle *shuffle, size_t reducer, struct slice record,
                         struct error *err)
{
    struct buffer *batch = &shuffle->batches[reducer];
    wire_put(batch, record.size);
    wire_put_array(batch, record.data, record.size);
    return batch->size < BATCH_BYTES ? ST_OK : send_batch(shuffle, reducer, err);
}

/* Even an empty batch is sent: Hadoop drops the output of a reducer that had no input. */
enum status shuffle_end(struct shuffle *shuffle, enum status status, struct error *err)
{
    for (size_t reducer = 0; reducer < shuffle->reducers; reducer++) {
        if (status == ST_OK)
            status = send_batch(shuffle, reducer, err);
        buffer_free(&shuffle->batches[reducer]);
    }
    return status;
}

enum status shuffle_receive(struct task *task, shuffle_receiver *receive, void *context,
                            struct error *err)
{
    enum status st;
    while ((st = line_read(&task->input, err)) == ST_MORE) {
        for (struct wire wire = wire_over(task->input.value); wire.left;) {
            struct slice record = {NULL, wire_get(&wire)};
            record.data = wire_array(&wire, record.size, 1);
            if (!record.data || record.size < sizeof(struct record))
                return job_garbled(err);
            TRY(receive(context, record, err));
        }
    }
    return st;
}
