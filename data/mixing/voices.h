/* Many overlaid excerpts of speech, as a background. */
#pragma once

#include "data/mixing/clips.h"
#include "data/mixing/sounds.h"

typedef struct {
    const ag_sounds *speech;
    ag_range count; /* each clip draws its number of voices from these */
} ag_voices;

/* Diffuse babble: the voices pass a reverberant tail, without direct sound. */
ag_clip_plan ag_babble_plan(const ag_voices *voices, int clips, int rate_hz);
/* Each voice is a plane wave from a direction of its own. */
ag_clip_plan ag_dry_voices_plan(const ag_voices *voices, int clips, int rate_hz);
