/* hadoop.h - what commands that take --hadoop share.
 *
 * A task of such a job is the same command run again, with `task` set in its invocation. Where the
 * leader would start the job, it does its part and returns, printing nothing else. */
#pragma once

#include "handlers/cli/command.h"
#include "service/hadoop/job.h"

/* Rows for a command's table of options. */
// clang-format off
#define HADOOP_OPTIONS                                                                             \
    {"hadoop", NULL, "run as a Hadoop Streaming job, through the mapred on PATH", false},          \
    {"hadoop-reducers", "N", "how many reducers (default 4)", false},                              \
    {"hadoop-dir", "DIR", "for the job's files: a shared folder or hdfs://...", false},            \
    {"hadoop-define", "NAME=VALUE", "set a Hadoop property for the job", true}
// clang-format on

/* *out, which lives in the call's arena, is NULL unless this call is to lead a job. */
enum status command_hadoop(struct invocation *call, const struct hadoop **out, struct error *err);
