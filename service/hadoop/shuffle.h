/* shuffle.h - features on their way from mappers to reducers, as records. Many go in one line,
 * which spares Hadoop most of its sorting. */
#pragma once

#include "service/hadoop/job.h"
#include "service/hadoop/task.h"
#include "storage/block/record.h"

/* A mapper's. Start with only `reducers` set. */
struct shuffle {
    size_t reducers;
    struct buffer batches[HADOOP_MAX_REDUCERS];
};

enum status shuffle_send(struct shuffle *shuffle, size_t reducer, struct slice record,
                         struct error *err);

/* Sends what is left if `status`, the outcome so far, is ST_OK. Frees it in any case. */
enum status shuffle_end(struct shuffle *shuffle, enum status status, struct error *err);

/* Gives a reducer each of its records, which is borrowed and aligned. */
typedef enum status shuffle_receiver(void *context, struct slice record, struct error *err);
enum status shuffle_receive(struct task *task, shuffle_receiver *receive, void *context,
                            struct error *err);
