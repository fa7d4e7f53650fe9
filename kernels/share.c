#include "kernels/share.h"

#include "base/threads.h"

#include <stdatomic.h>

#ifdef _OPENMP
#include <omp.h>
#endif

/* Below this, waking the threads takes longer than the work. */
#define MIN_SHARED_COST 32768

static _Thread_local bool works_alone, skips_work;
static _Thread_local int rehearsed_threads;
static _Thread_local ag_share_times rehearsed;

bool ag_share_work_alone(bool alone)
{
    bool before = works_alone;
    works_alone = alone;
    return before;
}

void ag_share_skip_work(bool skip)
{
    skips_work = skip;
}

void ag_share_rehearse(int threads)
{
    rehearsed_threads = threads;
}

ag_share_times ag_share_rehearsed(void)
{
    return rehearsed;
}

int ag_share_threads(void)
{
    if (works_alone)
        return 1;
    if (rehearsed_threads)
        return rehearsed_threads;
#ifdef _OPENMP
    return omp_in_parallel() ? 1 : ag_max_threads();
#else
    return 1;
#endif
}

static void run_share(ag_share_work *work, const void *job, int64_t items, int64_t share, int64_t shares, int thread)
{
    int64_t begin = items * share / shares, end = items * (share + 1) / shares;
    if (begin < end)
        work(job, begin, end, thread);
}

/* Each share goes to the thread that has had the least to do, unless there is exactly one for each. */
static void rehearse(ag_share_work *work, const void *job, int64_t items, int64_t shares)
{
    double loads[AG_MAX_REHEARSED_THREADS] = {0}, longest = 0;
    works_alone = true;
    for (int64_t share = 0; share < shares; share++) {
        int thread = (int)(share % rehearsed_threads);
        for (int other = 0; other < rehearsed_threads && share >= rehearsed_threads; other++)
            thread = loads[other] < loads[thread] ? other : thread;
        double started = ag_clock_seconds();
        run_share(work, job, items, share, shares, thread);
        double seconds = ag_clock_seconds() - started;
        rehearsed.shared_seconds += seconds;
        loads[thread] += seconds;
        longest = loads[thread] > longest ? loads[thread] : longest;
    }
    works_alone = false;
    rehearsed.longest_seconds += longest;
}

void ag_share(ag_share_work *work, const void *job, int64_t items, int64_t cost)
{
    if (skips_work)
        return;
    if (items < 2 || items * cost < MIN_SHARED_COST || ag_share_threads() == 1) {
        run_share(work, job, items, 0, 1, 0);
    } else if (rehearsed_threads) {
        rehearse(work, job, items, rehearsed_threads);
    } else {
#ifdef _OPENMP
        ag_prepare_team();
#pragma omp parallel num_threads(ag_share_threads())
        run_share(work, job, items, omp_get_thread_num(), omp_get_num_threads(), omp_get_thread_num());
#endif
    }
}

/* The items are cut into ranges, each with a cursor on a cache line of its own. */
enum { MAX_RANGES = 64 };

typedef struct {
    ag_share_work *work;
    const void *job;
    int64_t items;
    int range_count;
    struct {
        _Alignas(64) atomic_llong taken;
    } ranges[MAX_RANGES];
} shared_ranges;

/* A thread starts on its own range, which keeps neighbouring items in one cache, and then helps with the others. */
static void work_through_ranges(const void *context, int64_t first, int64_t end, int thread)
{
    (void)end;
    shared_ranges *shared = *(shared_ranges *const *)context;
    for (int i = 0; i < shared->range_count; i++) {
        int64_t range = (first + i) % shared->range_count;
        int64_t begin = shared->items * range / shared->range_count;
        int64_t count = shared->items * (range + 1) / shared->range_count - begin, place;
        while ((place = atomic_fetch_add(&shared->ranges[range].taken, 1)) < count)
            shared->work(shared->job, begin + place, begin + place + 1, thread);
    }
}

void ag_share_independent(ag_share_work *work, const void *job, int64_t items, int64_t cost)
{
    int threads = ag_share_threads();
    if (threads == 1 || items <= threads || items * cost < MIN_SHARED_COST) {
        ag_share(work, job, items, cost);
        return;
    }
    if (rehearsed_threads && !skips_work) {
        rehearse(work, job, items, items);
        return;
    }
    shared_ranges shared = {work, job, items, .range_count = threads < MAX_RANGES ? threads : MAX_RANGES};
    ag_share(work_through_ranges, &(shared_ranges *){&shared}, threads, MIN_SHARED_COST);
}
