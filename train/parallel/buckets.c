#include "train/parallel/buckets.h"

#include "base/memory.h"
#include "train/parallel/ranks.h"

#include <string.h>

/* 1 MiB: long enough that a network's latency hardly counts, and short enough that little is left for the end. */
#define BUCKET_VALUES (1 << 18)

typedef struct {
    float *values;
    int64_t count;
    float scale;
} member;

struct ag_buckets {
    float *values;
    int64_t filled, sent;
    member *members;
    int member_count;
    ag_request *requests;
    int request_count;
};

ag_buckets *ag_buckets_new(int arrays, int64_t values)
{
    ag_buckets *buckets = AG_NEW(ag_buckets, 1);
    buckets->values = AG_NEW(float, values);
    buckets->members = AG_NEW(member, arrays);
    buckets->requests = AG_NEW(ag_request, values / BUCKET_VALUES + 1);
    return buckets;
}

void ag_buckets_free(ag_buckets *buckets)
{
    if (!buckets)
        return;
    free(buckets->values);
    free(buckets->members);
    free(buckets->requests);
    free(buckets);
}

static void send_bucket(ag_buckets *buckets, int count)
{
    buckets->requests[buckets->request_count++] = ag_ranks_start_sum(buckets->values + buckets->sent, count);
    buckets->sent += count;
}

void ag_buckets_add(ag_buckets *buckets, float *values, int64_t count, float scale)
{
    buckets->members[buckets->member_count++] = (member){values, count, scale};
    memcpy(buckets->values + buckets->filled, values, count * sizeof(float));
    buckets->filled += count;
    while (buckets->filled - buckets->sent >= BUCKET_VALUES)
        send_bucket(buckets, BUCKET_VALUES);
    ag_ranks_advance(buckets->requests, buckets->request_count);
}

void ag_buckets_finish(ag_buckets *buckets)
{
    if (buckets->filled > buckets->sent)
        send_bucket(buckets, (int)(buckets->filled - buckets->sent));
    ag_ranks_wait(buckets->requests, buckets->request_count);
    const float *sums = buckets->values;
    for (int i = 0; i < buckets->member_count; i++) {
        member array = buckets->members[i];
#pragma omp simd
        for (int64_t j = 0; j < array.count; j++)
            array.values[j] = sums[j] * array.scale;
        sums += array.count;
    }
    buckets->filled = buckets->sent = 0;
    buckets->member_count = buckets->request_count = 0;
}
