#include "data/mixing/voices.h"

#include "base/memory.h"
#include "spatial/ambisonics/diffuse.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/signal/channel_matrix.h"

#define CLIP_SECONDS 4
#define TAIL_SECONDS 0.4 /* to fall by 60 dB */
#define BABBLE_STREAM 0x62616262
#define DRY_VOICES_STREAM 0x64727920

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

static bool make_babble(ag_audio *clip, const void *recipe, const ag_draw *draw, ag_error *error)
{
    const ag_voices *voices = recipe;
    ag_audio murmur = ag_audio_new(1, clip->length, clip->rate_hz);
    bool ok = true;
    for (int left = ag_draw_count(voices->count, draw->random); ok && left > 0; left--)
        ok = overlay_voice(&murmur, voices->speech, draw, error);
    diffuse(clip, &murmur, draw);
    ag_audio_free(&murmur);
    return ok;
}

static bool make_dry_voices(ag_audio *clip, const void *recipe, const ag_draw *draw, ag_error *error)
{
    const ag_voices *voices = recipe;
    bool ok = true;
    for (int left = ag_draw_count(voices->count, draw->random); ok && left > 0; left--) {
        ag_audio voice = ag_audio_new(1, clip->length, clip->rate_hz);
        ok = overlay_voice(&voice, voices->speech, draw, error);
        float gains[AG_MAX_CHANNELS];
        ag_harmonics(gains, ag_channels_order(clip->channels), ag_random_direction(draw->random));
        for (int channel = 0; channel < clip->channels; channel++)
            ag_add_scaled(ag_audio_channel(clip, channel), voice.samples, gains[channel], voice.length);
        ag_audio_free(&voice);
    }
    return ok;
}

ag_clip_plan ag_babble_plan(const ag_voices *voices, int clips, int rate_hz)
{
    return (ag_clip_plan){make_babble, voices, BABBLE_STREAM, clips, (int64_t)CLIP_SECONDS * rate_hz};
}

ag_clip_plan ag_dry_voices_plan(const ag_voices *voices, int clips, int rate_hz)
{
    return (ag_clip_plan){make_dry_voices, voices, DRY_VOICES_STREAM, clips, (int64_t)CLIP_SECONDS * rate_hz};
}
