#include "data/mixing/noise.h"

#include "data/mixing/room_tone.h"
#include "spatial/ambisonics/diffuse.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/signal/channel_matrix.h"

#include <math.h>

ag_noise ag_noise_read(ag_settings section, double usual_probability, ag_range usual_snr_db)
{
    ag_noise noise = {.probability = ag_settings_number(section, "probability", usual_probability, 0, 1)};
    noise.snr_db = ag_settings_range(section, "snr_db", usual_snr_db, -60, 200);
    noise.color = ag_settings_range(section, "color", (ag_range){0, 1}, 0, 1);
    noise.room_tone_share = ag_settings_number(section, "room_tone", 0, 0, 1);
    noise.clip_count = ag_settings_int(section, "clips", 16, 1, 1024);
    return noise;
}

void ag_noise_open(ag_noise *noise, const ag_data_context *context)
{
    if (noise->probability * noise->room_tone_share > 0) /* this reads no file, so it cannot fail */
        ag_clips_make(&noise->room_tone, ag_room_tone_plan(noise->clip_count, context->rate_hz), context,
                      &(ag_error){0});
}

void ag_noise_free(ag_noise *noise)
{
    ag_clips_free(&noise->room_tone);
}

void ag_noise_add_steady(ag_audio *scene, const ag_noise *noise, double rms, ag_random *random)
{
    if (noise->room_tone_share > 0 && ag_random_uniform(random, 0, 1) < noise->room_tone_share)
        ag_clips_add(scene, &noise->room_tone, rms, random);
    else
        ag_add_diffuse_noise(scene, rms, ag_draw_number(noise->color, random), random);
}

/* Returns the noise's RMS, which is 0 if the scene has none. */
static double draw_noise(ag_example *example, const ag_noise *noise, double scene_rms, ag_random *random)
{
    if (ag_random_uniform(random, 0, 1) >= noise->probability)
        return 0;
    double snr_db = ag_draw_number(noise->snr_db, random);
    ag_example_note(example, "snr_db", snr_db);
    return scene_rms * pow(10, -snr_db / 20);
}

void ag_noise_add(ag_example *example, const ag_noise *noise, double scene_rms, ag_random *random)
{
    double rms = draw_noise(example, noise, scene_rms, random);
    if (rms > 0)
        ag_noise_add_steady(&example->audio, noise, rms, random);
}

void ag_noise_add_received(ag_example *example, const ag_noise *noise, double scene_rms, const ag_receiver *receiver,
                           const ag_draw *draw)
{
    double rms = draw_noise(example, noise, scene_rms, draw->random);
    if (rms == 0)
        return;
    ag_scratch *scratch = draw->scratch;
    ag_audio *scene = &example->audio, *noises = &scratch->moving.audio;
    ag_audio_reshape_silent(noises, &scratch->moving.capacity, scene->channels, scene->length, scene->rate_hz);
    ag_add_diffuse_noise(noises, rms, ag_draw_number(noise->color, draw->random), draw->random);
    for (int channel = 1; channel < noises->channels;
         channel++) /* in N3D, a diffuse field's channels are equally loud */
        ag_scale_samples(ag_audio_channel(noises, channel), (float)ag_n3d_factor(channel), noises->length);
    if (!scratch->convolver)
        scratch->convolver = ag_convolver_new();
    ag_receive_diffuse(scene, receiver, noises, scratch->convolver);
}
