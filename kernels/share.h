/* Shares a loop among the OpenMP threads. A small loop, or one thread, never enters the OpenMP runtime, which would
 * allocate a team on every call. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The room to give each thread for `floats` of its own. A core's prefetcher runs on past the end of what it reads, and
 * would keep taking the next thread's cache lines from it, so a page lies between them. */
#define AG_APART(floats) (((int64_t)(floats) + 15) / 16 * 16 + 1024)

/* Processes items begin .. end - 1. `thread` is below ag_share_threads(), for picking scratch memory. */
typedef void ag_share_work(const void *job, int64_t begin, int64_t end, int thread);

int ag_share_threads(void); /* 1 inside a parallel region */
/* While true, ag_share() runs serially when called from this thread. Returns the previous setting. */
bool ag_share_work_alone(bool alone);
/* While true, ag_share() does nothing when called from this thread. Operations then give only their shapes, and touch
 * hardly any memory. */
void ag_share_skip_work(bool skip);

/* A parallel for: gives each thread one contiguous range of items. `cost` is about how many floats an item touches. */
void ag_share(ag_share_work *work, const void *job, int64_t items, int64_t cost);
/* The same for items whose results do not depend on the thread that does them. A thread that is done early takes over
 * items from the others, so a slow core does not hold up the rest. */
void ag_share_independent(ag_share_work *work, const void *job, int64_t items, int64_t cost);

/* Shows how work would spread over more cores than there are. While `threads` is above 0, the calling thread plans for
 * that many, runs each one's share itself, and times it. */
#define AG_MAX_REHEARSED_THREADS 256
void ag_share_rehearse(int threads);

/* Totals over the calling thread's rehearsals. */
typedef struct {
    double shared_seconds;  /* of all shares */
    double longest_seconds; /* of each loop's longest share */
} ag_share_times;
ag_share_times ag_share_rehearsed(void);
