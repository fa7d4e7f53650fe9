#include "spatial/features/recording.h"

#include "base/memory.h"
#include "spatial/features/kind.h"
#include "spatial/features/stages.h"

#include <string.h>

enum { PIECE_SAMPLES = 1 << 15, PIECE_VALUES = 1 << 19, MIN_PIECE_FRAMES = 16 };

typedef enum { HEAR, SURVEY, WRITE } stage;

typedef struct {
    const ag_features *features;
    const ag_feature_recording *recording;
    ag_feature_workspace *workspace;
    int64_t frames, piece_frames, width;
    float *values; /* [piece_frames][width] */
    ag_audio held; /* the samples from `start` on */
    int64_t start;
} reading;

/* Moves on to hold the samples from `first` to `end`, and those around them that count. */
static bool hold(reading *self, int64_t first, int64_t end, ag_error *error)
{
    const ag_features *features = self->features;
    const ag_feature_recording *recording = self->recording;
    int64_t grid = features->upscales ? features->upscale.window_samples / 2 : 1; /* its windows must stay in place */
    int64_t start = AG_MAX(first - features->layout.context_samples, 0) / grid * grid;
    int64_t length = AG_MIN(end + features->layout.context_samples, recording->length) - start;
    int64_t kept = self->start + self->held.length - start;
    ag_audio next = ag_audio_new(recording->channels, length, features->rate_hz);
    ag_audio fresh = ag_audio_new(recording->channels, length - kept, features->rate_hz);
    bool ok = recording->read(recording->context, &fresh, error);
    for (int c = 0; ok && c < next.channels; c++) {
        if (kept > 0)
            memcpy(ag_audio_channel(&next, c), ag_audio_channel(&self->held, c) + (start - self->start),
                   kept * sizeof(float));
        memcpy(ag_audio_channel(&next, c) + kept, ag_audio_channel(&fresh, c), fresh.length * sizeof(float));
    }
    ag_audio_free(&fresh);
    ag_audio_free(&self->held);
    self->held = next;
    self->start = start;
    return ok;
}

static bool run_piece(reading *self, stage now, int64_t frame, ag_error *error)
{
    const ag_feature_recording *recording = self->recording;
    int64_t hop = self->features->stft.hop_samples, frames = AG_MIN(self->piece_frames, self->frames - frame);
    int64_t first = frame * hop, end = first + frames * hop;
    if (!hold(self, first, end, error))
        return false;
    if (now == HEAR) {
        int64_t last_reach = (self->frames - 1) * hop + self->features->stft.fft_size / 2;
        end = AG_MIN(end, AG_MIN(last_reach, recording->length));
        ag_features_hear(self->workspace, &self->held, first - self->start, end - first);
        return true;
    }
    bool causal = self->features->causal;
    (causal ? ag_features_continue : ag_features_raw)(self->workspace, self->values, &self->held, first - self->start,
                                                      frames);
    if (now == SURVEY) {
        ag_features_survey(self->workspace, self->values, frames);
        return true;
    }
    if (!causal)
        ag_features_finish(self->workspace, self->values, frames);
    return recording->write(recording->context, self->values, frames * self->width, error);
}

static bool run_stage(reading *self, stage now, ag_error *error)
{
    bool ok = self->recording->rewind(self->recording->context, error);
    for (int64_t frame = 0; ok && frame < self->frames; frame += self->piece_frames)
        ok = run_piece(self, now, frame, error);
    ag_audio_free(&self->held);
    self->held.length = self->start = 0;
    return ok;
}

bool ag_features_of_recording(const ag_features *features, const ag_feature_recording *recording, ag_error *error)
{
    ag_feature_layout layout = features->layout;
    reading self = {.features = features,
                    .recording = recording,
                    .frames = 1 + recording->length / layout.hop_samples,
                    .width = (int64_t)layout.bands * layout.channels};
    int64_t fitting = AG_MIN(PIECE_SAMPLES / layout.hop_samples, PIECE_VALUES / self.width);
    self.piece_frames = AG_ROUND_UP(AG_MAX(fitting, 1), MIN_PIECE_FRAMES);
    self.values = AG_NEW(float, self.piece_frames *self.width);
    self.workspace =
        ag_feature_workspace_new(features, self.piece_frames * layout.hop_samples + features->stft.fft_size);
    bool hears = !features->causal && features->normalize_level;
    bool surveys = !features->causal && (features->decibel_channels || features->kind->survey);
    bool ok = (!hears || run_stage(&self, HEAR, error)) && (!surveys || run_stage(&self, SURVEY, error)) &&
              run_stage(&self, WRITE, error);
    ag_feature_workspace_free(self.workspace);
    free(self.values);
    return ok;
}
