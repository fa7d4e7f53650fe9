#include "base/checksum.h"

#include <string.h>

enum { LANES = 4, STRIPE = LANES * 8 };

/* One-to-one in `state` and in `word`, so a change to any single word always shows. */
static uint64_t absorb(uint64_t state, uint64_t word)
{
    state = (state ^ word) * 0x9E3779B97F4A7C15U;
    state = (state ^ state >> 32) * 0xBF58476D1CE4E5B9U;
    return state ^ state >> 29;
}

static inline void absorb_stripe(uint64_t *lanes, const unsigned char *bytes)
{
    for (int lane = 0; lane < LANES; lane++) {
        uint64_t word;
        memcpy(&word, bytes + 8 * lane, 8);
        lanes[lane] = absorb(lanes[lane], word);
    }
}

uint64_t ag_checksum(uint64_t seed, const void *bytes, size_t size)
{
    uint64_t lanes[LANES] = {1, 2, 3, 4}; /* independent, so their multiplications overlap */
    size_t whole = size - size % STRIPE;
    for (size_t i = 0; i < whole; i += STRIPE)
        absorb_stripe(lanes, (const unsigned char *)bytes + i);
    unsigned char rest[STRIPE] = {0};
    if (size > whole)
        memcpy(rest, (const unsigned char *)bytes + whole, size - whole);
    absorb_stripe(lanes, rest);
    uint64_t sum = absorb(absorb(LANES, seed), size);
    for (int lane = 0; lane < LANES; lane++)
        sum = absorb(sum, lanes[lane]);
    return sum;
}
