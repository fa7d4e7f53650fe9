#include "data/mixing/babble.h"

#include "base/memory.h"
#include "spatial/ambisonics/diffuse.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/signal/channel_matrix.h"
#include "spatial/signal/level.h"

#define CLIP_SECONDS 4
#define TAIL_SECONDS 0.4 /* to fall by 60 dB */
#define BABBLE_STREAM 0x62616262

ag_babble ag_babble_read(ag_settings noise)
{
    ag_babble babble = {.voices = ag_settings_counts(noise, "voices", (ag_range){6, 20}, 1, 100)};
    babble.count = ag_settings_int(noise, "clips", 16, 1, 1024);
    return babble;
}

static bool overlay_voice(ag_audio *murmur, const ag_sounds *sounds, const ag_draw *draw, ag_error *error)
{
    const ag_audio *cut = &draw->scratch->sound.audio;
    for (int64_t at = 0; at < murmur->length; at += cut->length) {
        int position = ag_sounds_pick(sounds, -1, draw->random);
        ag_cut_options options = {.length = murmur->length - at, .max_drop_db = 300};
        if (!ag_sounds_cut(sounds, position, options, &draw->scratch->sound, draw, error))
            return false;
        double loudest = ag_selected(&sounds->selection, position)->loudest_rms;
        if (loudest > 0)
            ag_add_scaled(murmur->samples + at, cut->samples, (float)(1 / loudest), cut->length);
    }
    return true;
}

/* The tail wraps around, so the clip can be played in a loop. */
static void diffuse(ag_audio *clip, const ag_audio *murmur, const ag_draw *draw)
{
    ag_audio tail = ag_audio_new(clip->channels, lrint(TAIL_SECONDS * clip->rate_hz), clip->rate_hz);
    ag_add_diffuse_noise(&tail, 1, 0, draw->random);
    for (int64_t i = 0; i < tail.length; i++) {
        float envelope = powf(10, -3 * (float)i / (float)tail.length);
        for (int channel = 0; channel < tail.channels; channel++)
            ag_audio_channel(&tail, channel)[i] *= envelope;
    }
    ag_convolve_add(draw->scratch->convolver, clip, 0, murmur->samples, murmur->length, &tail, 1);
    ag_convolve_add(draw->scratch->convolver, clip, -murmur->length, murmur->samples, murmur->length, &tail, 1);
    ag_audio_free(&tail);
}

bool ag_babble_make(ag_babble *babble, const ag_sounds *sounds, const ag_data_context *context, ag_error *error)
{
    babble->clips = AG_NEW(ag_audio, babble->count);
    ag_scratch scratch = {.convolver = ag_convolver_new()};
    bool ok = true;
    for (int i = 0; ok && i < babble->count; i++) {
        ag_random random = ag_random_at(context->seed ^ ((uint64_t)(BABBLE_STREAM + context->split) << 32), i);
        ag_draw draw = {i, &random, &scratch};
        ag_audio murmur = ag_audio_new(1, (int64_t)CLIP_SECONDS * context->rate_hz, context->rate_hz);
        for (int left = ag_draw_count(babble->voices, &random); ok && left > 0; left--)
            ok = overlay_voice(&murmur, sounds, &draw, error);
        babble->clips[i] = ag_audio_new(ag_order_channels(context->order), murmur.length, context->rate_hz);
        diffuse(&babble->clips[i], &murmur, &draw);
        ag_audio_free(&murmur);
    }
    ag_scratch_free(&scratch);
    return ok;
}

void ag_babble_free(ag_babble *babble)
{
    for (int i = 0; babble->clips && i < babble->count; i++)
        ag_audio_free(&babble->clips[i]);
    free(babble->clips);
}

void ag_babble_add(ag_audio *scene, const ag_babble *babble, double rms, ag_random *random)
{
    const ag_audio *clip = &babble->clips[ag_random_below(random, babble->count)];
    int64_t start = ag_random_below(random, clip->length);
    double energy = 0;
    for (int64_t at = 0, count; at < scene->length; at += count) {
        int64_t place = (start + at) % clip->length;
        count = AG_MIN(scene->length - at, clip->length - place);
        energy += ag_energy(clip->samples + place, count);
    }
    float gain = energy > 0 ? (float)(rms * sqrt((double)scene->length / energy)) : 0;
    for (int64_t at = 0, count; at < scene->length; at += count) {
        int64_t place = (start + at) % clip->length;
        count = AG_MIN(scene->length - at, clip->length - place);
        for (int channel = 0; channel < scene->channels; channel++)
            ag_add_scaled(ag_audio_channel(scene, channel) + at, ag_audio_channel(clip, channel) + place, gain, count);
    }
}
