/* The key "sounds": one bank of dry sounds, or a list of a few. */
#pragma once

#include "data/mixing/sounds.h"

#define AG_MAX_BANKS 4

typedef struct {
    ag_sounds sounds;
    int weight;             /* how often it is drawn from, relative to the others */
    const char *class_name; /* if not NULL, all its sounds are of this class */
} ag_bank;

typedef struct {
    ag_bank items[AG_MAX_BANKS];
    int count;
} ag_banks;

/* `parent` is the section that holds the key. Only `labelled` banks may name a class. */
ag_banks ag_banks_read(ag_settings parent, bool labelled);
/* Also lists them among the source's material. */
bool ag_banks_open(ag_banks *banks, ag_source *source, const ag_data_context *context, ag_error *error);
void ag_banks_free(ag_banks *banks);

/* A bank, by weight. The second takes no random number for a lone bank. Swapping them changes a source's test set. */
const ag_sounds *ag_banks_draw(const ag_banks *banks, ag_random *random);
const ag_sounds *ag_banks_pick(const ag_banks *banks, ag_random *random);
