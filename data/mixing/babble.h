/* Diffuse babble: many overlaid excerpts of speech, through a reverberant tail without direct sound. A few clips are
 * made once, so a scene only has to copy a stretch of one. */
#pragma once

#include "data/mixing/sounds.h"

#define AG_BABBLE_CLIPS 16

typedef struct {
    ag_audio clips[AG_BABBLE_CLIPS];
} ag_babble;

/* Each clip draws its number of voices from `voices`. Free the babble whether or not this succeeds. */
bool ag_babble_make(ag_babble *babble, const ag_sounds *sounds, ag_range voices, const ag_data_context *context,
                    ag_error *error);
void ag_babble_free(ag_babble *babble);

/* Adds a random stretch, whose RMS in the omnidirectional channel is `rms`. */
void ag_babble_add(ag_audio *scene, const ag_babble *babble, double rms, ag_random *random);
