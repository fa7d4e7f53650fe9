#include "infer/heads/doa.h"

#include "autograd/ops.h"
#include "autograd/views.h"
#include "base/memory.h"
#include "infer/stream.h"
#include "spatial/ambisonics/rotation.h"

#include <assert.h>
#include <string.h>

#define MAX_STRIDE 64

static ag_peak_options read_peak_options(ag_section output, double resolution_deg)
{
    ag_peak_options options;
    options.count = ag_config_int(output, "sources", 1, 1, AG_MAX_PEAKS);
    options.threshold = ag_config_number(output, "threshold", 0.1, 0, 1);
    options.least_share = ag_config_number(output, "least_share", 0.25, 0, 1);
    options.smoothing_deg = ag_config_number(output, "smoothing_deg", 2 * resolution_deg, 0, 90);
    options.refine = ag_config_bool(output, "refine", true);
    return options;
}

static bool configure(ag_predictor *predictor, ag_section output, ag_model_spec *spec, ag_error *error)
{
    ag_doa_settings *settings = predictor->settings;
    settings->rings = ag_rings_new(
        ag_config_number(output, "resolution_deg", AG_PAPER_RINGS_DEG, AG_FINEST_RINGS_DEG, AG_COARSEST_RINGS_DEG));
    settings->peaks = read_peak_options(output, settings->rings.resolution_deg);
    settings->rotations = ag_predictor_read_rotations(predictor, output, AG_SWAP_COUNT);
    settings->following.chunk_s = ag_config_number(output, "follow_chunk_seconds", 0.256, 0.01, 10);
    settings->following.threshold = ag_config_number(output, "follow_threshold", 0.23, 0, 1);
    spec->frames_per_output = ag_config_int(output, "stride", 1, 1, MAX_STRIDE);
    spec->grid = &settings->rings.grid;
    spec->outputs = settings->rings.grid.count;
    spec->output_bias = (float)-log(spec->outputs / 2.0); /* training starts near the share of points with a source */
    if (!ag_predictor_use_features(predictor, spec, error))
        return false;
    predictor->framing.step_samples = spec->frames_per_output * predictor->framing.unit_samples;
    predictor->framing.width = spec->outputs + 1;
    predictor->framing.fade = 1;
    return true;
}

static bool channel_sounds(const ag_chunk *chunk, int channel, int step)
{
    const ag_framing *framing = &chunk->predictor->framing;
    const float *samples = ag_audio_channel(&chunk->audio, channel) + framing->context_samples;
    for (int64_t i = (int64_t)step * framing->step_samples; i < (step + 1LL) * framing->step_samples; i++)
        if (samples[i] != 0)
            return true;
    return false;
}

bool ag_doa_step_is_heard(const ag_chunk *chunk, int step)
{
    if (!channel_sounds(chunk, 0, step))
        return false;
    for (int channel = 1; channel < chunk->audio.channels; channel++)
        if (channel_sounds(chunk, channel, step))
            return true;
    return false;
}

static const float *forward(const ag_chunk *chunk)
{
    ag_tensor *features = ag_chunk_features(chunk);
    ag_tensor *scores = ag_sigmoid(chunk->tape, ag_model_forward(chunk->tape, chunk->predictor->model, &features));
    assert(ag_size(scores, 1) == chunk->steps);
    return ag_data(ag_contiguous(chunk->tape, scores));
}

/* A channel swap maps each grid point onto a ring, so its score is interpolated between two points of that ring. */
static void add_turned(float *rows, const float *scores, int steps, const ag_rings *rings, ag_rotation turn)
{
    int points = rings->grid.count;
    for (int point = 0; point < points; point++) {
        ag_ring_place place = ag_rings_place(rings, ag_rotate(turn, rings->grid.points[point]));
        for (int64_t step = 0; step < steps; step++)
            rows[step * (points + 1) + point] += (1 - place.share) * scores[step * points + place.before] +
                                                 place.share * scores[step * points + place.after];
    }
}

static void run(ag_chunk *chunk, float *rows)
{
    const ag_doa_settings *settings = chunk->predictor->settings;
    const ag_doa_request *request = chunk->request;
    int rotations = request ? request->rotations : settings->rotations, points = settings->rings.grid.count;
    const float *scores = forward(chunk);
    for (int64_t step = 0; step < chunk->steps; step++)
        memcpy(rows + step * (points + 1), scores + step * points, points * sizeof(float));
    for (int i = 1; i < rotations; i++) {
        ag_rotation turn = ag_rotation_spread_swap(i);
        ag_rotate_field(&chunk->audio, turn);
        ag_tape_begin(chunk->tape, (ag_step){0});
        add_turned(rows, forward(chunk), chunk->steps, &settings->rings, turn);
        ag_rotate_field(&chunk->audio, ag_rotation_inverse(turn));
    }
    for (int step = 0; step < chunk->steps; step++, rows += points + 1) {
        rows[points] = ag_doa_step_is_heard(chunk, step);
        for (int point = 0; point < points; point++)
            rows[point] *= rows[points] / (float)rotations;
    }
}

static void destroy(ag_predictor *predictor)
{
    ag_rings_free(&((ag_doa_settings *)predictor->settings)->rings);
}

const ag_head ag_head_doa = {
    .name = "doa",
    .command = "locate",
    .settings_size = sizeof(ag_doa_settings),
    .configure = configure,
    .run = run,
    .destroy = destroy,
};

ag_doa_map ag_doa_map_new(const ag_predictor *predictor)
{
    int width = predictor->framing.width;
    return (ag_doa_map){predictor->settings, AG_NEW(double, width), AG_NEW(float, width), AG_NEW(float, width)};
}

void ag_doa_map_free(ag_doa_map *map)
{
    free(map->sums);
    free(map->scores);
    free(map->smoothed);
    *map = (ag_doa_map){0};
}

void ag_doa_map_clear(ag_doa_map *map)
{
    memset(map->sums, 0, (map->settings->rings.grid.count + 1) * sizeof(double));
}

void ag_doa_map_add(void *map, const float *rows, int64_t first, int count)
{
    (void)first;
    const ag_doa_map *self = map;
    int width = self->settings->rings.grid.count + 1;
    for (int step = 0; step < count; step++, rows += width)
        for (int i = 0; i < width; i++)
            self->sums[i] += rows[i];
}

bool ag_doa_map_listen(ag_doa_map *map, const ag_predictor *predictor, const ag_audio *audio, ag_error *error)
{
    ag_stream_options options = {audio->rate_hz, audio->channels, .on_steps = ag_doa_map_add, .context = map};
    ag_stream *stream = ag_stream_new(predictor, options, error);
    if (!stream)
        return false;
    ag_stream_push(stream, audio->samples, audio->length, audio->length);
    ag_stream_finish(stream);
    ag_stream_free(stream);
    return true;
}

int ag_doa_map_decode(ag_peak *sources, ag_doa_map *map, int count)
{
    const ag_rings *rings = &map->settings->rings;
    double weight = map->sums[rings->grid.count];
    for (int point = 0; point < rings->grid.count; point++)
        map->scores[point] = weight > 0 ? (float)(map->sums[point] / weight) : 0;
    ag_peak_options options = map->settings->peaks;
    options.count = count;
    return ag_find_peaks(sources, map->smoothed, map->scores, rings, &options);
}
