/* Background sound that is dear to make. Some clips of it are made once, so a scene only has to copy a stretch. */
#pragma once

#include "data/source.h"

/* Initialise with {0}. */
typedef struct {
    int count;
    ag_audio *items;
} ag_clips;

/* Fills a silent clip with sound that can be played in a loop. */
typedef bool ag_clip_maker(ag_audio *clip, const void *recipe, const ag_draw *draw, ag_error *error);

typedef struct {
    ag_clip_maker *make;
    const void *recipe;
    uint32_t stream; /* keeps the draws of this kind of clip apart from all others */
    int count;
    int64_t length;
} ag_clip_plan;

/* Each split gets its own. Free the clips whether or not this succeeds. */
bool ag_clips_make(ag_clips *clips, ag_clip_plan plan, const ag_data_context *context, ag_error *error);
void ag_clips_free(ag_clips *clips);

/* Adds a random stretch, whose RMS in the omnidirectional channel is `rms`. */
void ag_clips_add(ag_audio *scene, const ag_clips *clips, double rms, ag_random *random);
