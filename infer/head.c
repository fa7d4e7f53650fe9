#include "infer/head.h"

#include "base/memory.h"
#include "infer/predictor.h"

extern const ag_head ag_head_seld, ag_head_encoding, ag_head_doa, ag_head_separation;
static const ag_head *const HEADS[] = {&ag_head_seld, &ag_head_encoding, &ag_head_doa, &ag_head_separation};

const ag_head *ag_head_of(ag_section root)
{
    const char *names[AG_COUNT(HEADS) + 1] = {0};
    for (int i = 0; i < AG_COUNT(HEADS); i++)
        names[i] = HEADS[i]->name;
    return HEADS[ag_config_choice(root, "task", names)];
}

ag_tensor *ag_chunk_features(const ag_chunk *chunk)
{
    const ag_framing *framing = &chunk->predictor->framing;
    ag_feature_layout layout = ag_features_layout(chunk->predictor->features);
    int frames = (int)((int64_t)chunk->steps * framing->step_samples / layout.hop_samples) + layout.extra_frames;
    ag_tensor *features = ag_empty(chunk->tape, AG_SHAPE(1, frames, layout.bands, layout.channels));
    (chunk->continues ? ag_features_continue : ag_features_compute)(chunk->workspace, ag_data(features), &chunk->audio,
                                                                    framing->context_samples, frames);
    return features;
}

bool ag_chunk_step_is_silent(const ag_chunk *chunk, int step)
{
    const ag_framing *framing = &chunk->predictor->framing;
    int64_t first = framing->context_samples + (int64_t)step * framing->step_samples;
    for (int channel = 0; channel < chunk->audio.channels; channel++) {
        const float *samples = ag_audio_channel(&chunk->audio, channel) + first;
        for (int i = 0; i < framing->step_samples; i++)
            if (samples[i] != 0)
                return false;
    }
    return true;
}
