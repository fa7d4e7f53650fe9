#include "base/arena.h"
#include "base/random.h"
#include "tests/support/support.h"

Test(arena, live_buffers_never_overlap_and_freed_ones_join_up_again)
{
    enum { SLOTS = 40 };
    ag_arena arena = {0};
    ag_span live[SLOTS] = {0};
    ag_random random = ag_random_at(1, 0);
    for (int round = 0; round < 3000 + SLOTS; round++) {
        int slot = round < 3000 ? (int)ag_random_below(&random, SLOTS) : round - 3000;
        ag_span *span = &live[slot];
        if (span->start) {
            if (span->start[0] != slot || memcmp(span->start, span->start + 1, span->bytes - 1) != 0)
                cr_assert_fail("buffer %d was overwritten", slot);
            ag_arena_give(&arena, span->start, span->bytes);
            span->start = NULL;
        } else if (round < 3000) {
            span->bytes = 1 + ag_random_below(&random, 5000);
            span->start = memset(ag_arena_take(&arena, span->bytes), slot, span->bytes);
            ag_assert_close((double)((uintptr_t)span->start % 64), 0, 0);
        }
    }
    cr_assert_eq(arena.used_bytes, 0);
    cr_assert_eq(arena.gap_count, 1);
    ag_arena_free(&arena);
}
