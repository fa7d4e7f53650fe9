/* The section "noise" of a source: steady noise under a scene. */
#pragma once

#include "data/mixing/clips.h"

typedef struct {
    double probability;
    ag_range snr_db, color;
    double room_tone_share;
    int clip_count; /* of room tone, and of any other background that a source makes ahead */
    ag_clips room_tone;
} ag_noise;

ag_noise ag_noise_read(ag_settings section, double usual_probability, ag_range usual_snr_db);
void ag_noise_open(ag_noise *noise, const ag_data_context *context);
void ag_noise_free(ag_noise *noise);

/* Adds room tone or plain diffuse noise, with that RMS in the omnidirectional channel. */
void ag_noise_add_steady(ag_audio *scene, const ag_noise *noise, double rms, ag_random *random);

/* Draws whether the scene has noise, and if so adds it at a drawn SNR below `scene_rms`, which the example notes. */
void ag_noise_add(ag_example *example, const ag_noise *noise, double scene_rms, ag_random *random);
/* The same for a scene at the microphones of an array, which gets no room tone. */
void ag_noise_add_received(ag_example *example, const ag_noise *noise, double scene_rms, const ag_receiver *receiver,
                           const ag_draw *draw);
