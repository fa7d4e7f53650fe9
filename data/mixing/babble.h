/* Diffuse babble: many overlaid excerpts of speech, through a reverberant tail without direct sound. A few clips are
 * made once, so a scene only has to copy a stretch of one. */
#pragma once

#include "data/mixing/sounds.h"

typedef struct {
    ag_range voices; /* each clip draws its number from these */
    int count;
    ag_audio *clips;
} ag_babble;

ag_babble ag_babble_read(ag_settings noise);
/* Free the babble whether or not this succeeds. */
bool ag_babble_make(ag_babble *babble, const ag_sounds *sounds, const ag_data_context *context, ag_error *error);
void ag_babble_free(ag_babble *babble);

/* Adds a random stretch, whose RMS in the omnidirectional channel is `rms`. */
void ag_babble_add(ag_audio *scene, const ag_babble *babble, double rms, ag_random *random);
