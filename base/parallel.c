#include "base/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct job {
    parallel_task *run;
    void *context;
    size_t count;
    atomic_size_t next_task, next_worker;
    atomic_bool stopped;
    pthread_mutex_t lock; /* guards the two below */
    size_t failed_task;
    struct error *err;
};

size_t parallel_width(void)
{
    cpu_set_t cores;
    int count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
    return count < PARALLEL_MAX_WORKERS ? (size_t)count : PARALLEL_MAX_WORKERS;
}

static void take_tasks(struct job *job, size_t worker)
{
    struct error err = {0};
    while (!job->stopped) {
        size_t task = job->next_task++;
        if (task >= job->count)
            return;
        if (job->run(job->context, task, worker, &err) == ST_OK)
            continue;
        job->stopped = true;
        pthread_mutex_lock(&job->lock);
        if (task < job->failed_task) {
            job->failed_task = task;
            *job->err = err;
        }
        pthread_mutex_unlock(&job->lock);
    }
}

static void *assist(void *argument)
{
    struct job *job = argument;
    take_tasks(job, job->next_worker++);
    return NULL;
}

enum status parallel_for(size_t count, parallel_task *run, void *context, struct error *err)
{
    struct job job = {.run = run,
                      .context = context,
                      .count = count,
                      .next_worker = 1,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .failed_task = SIZE_MAX,
                      .err = err};
    size_t width = count > 1 ? parallel_width() : 1;
    pthread_t threads[PARALLEL_MAX_WORKERS];
    size_t started = 0;
    /* If a thread cannot start, the others do its share. */
    while (started + 1 < width && started + 1 < count &&
           pthread_create(&threads[started], NULL, assist, &job) == 0)
        started++;
    take_tasks(&job, 0);
    while (started)
        pthread_join(threads[--started], NULL);
    return job.stopped ? err->status : ST_OK;
}
