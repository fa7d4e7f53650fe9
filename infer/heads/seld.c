#include "infer/heads/seld.h"

#include "autograd/losses.h"
#include "autograd/views.h"
#include "base/memory.h"
#include "spatial/ambisonics/rotation.h"

#include <assert.h>
#include <string.h>

#define MAX_TRACKS AG_ADPIT_MAX_TRACKS

static void read_thresholds(ag_seld_settings *settings, ag_section output)
{
    settings->per_class = cJSON_IsArray(ag_config_peek(output, "threshold")) && settings->classes > 0;
    if (settings->per_class)
        ag_config_numbers(output, "threshold", settings->class_thresholds, settings->classes, 0, 2);
    else
        settings->threshold = ag_config_number(output, "threshold", 0.5, 0, 2);
}

double ag_seld_threshold(const ag_seld_settings *settings, int class_index)
{
    return settings->per_class ? settings->class_thresholds[class_index] : settings->threshold;
}

static bool configure(ag_predictor *predictor, ag_section output, ag_model_spec *spec, ag_error *error)
{
    ag_seld_settings *settings = predictor->settings;
    ag_section root = ag_config_root(predictor->config);
    settings->classes = (int)predictor->classes.count;
    settings->tracks = ag_config_int(output, "tracks", 1, 1, MAX_TRACKS);
    settings->axes = predictor->format == AG_CHANNELS_STEREO ? 2 : 3;
    settings->values = settings->axes + ag_config_bool(output, "distance", false);
    read_thresholds(settings, output);
    settings->merge_deg = ag_config_number(output, "merge_deg", 15, 0, 180);
    settings->rotations = ag_predictor_read_rotations(predictor, output, ag_channel_swap_count(predictor->format));
    if (!settings->classes)
        return ag_fail(error, "%s: the task \"seld\" needs classes, and the data has no labels",
                       ag_config_name(predictor->config));
    if (!ag_predictor_use_features(predictor, spec, error))
        return false;

    ag_framing *framing = &predictor->framing;
    framing->step_samples = predictor->rate_hz / AG_LABEL_FRAMES_PER_SECOND;
    framing->width = settings->tracks * settings->values * settings->classes;
    framing->fade = settings->tracks == 1 ? 1 : 0; /* a source may be on different tracks in two chunks */
    if (predictor->rate_hz % AG_LABEL_FRAMES_PER_SECOND)
        ag_config_reject(ag_config_section(root, "audio"), "rate", "must give a 100 ms frame whole samples");
    if (framing->step_samples % framing->unit_samples)
        ag_config_reject(ag_config_section(root, "features"), "hop_samples",
                         "must divide the %d samples of a 100 ms label frame", framing->step_samples);
    if (framing->step_samples == framing->unit_samples && ag_features_layout(predictor->features).extra_frames)
        ag_config_reject(ag_config_section(root, "features"), "last_frame", "needs a hop of less than 100 ms");
    spec->outputs = framing->width;
    spec->classes = settings->classes;
    spec->distance = ag_seld_has_distance(settings);
    spec->vector_classes = settings->tracks == 1 ? settings->classes : 0;
    spec->frames_per_output = framing->step_samples / framing->unit_samples;
    return true;
}

ag_seld_track ag_seld_read_track(const ag_seld_settings *settings, const float *cell, int index)
{
    int stride = settings->classes;
    cell += index * settings->values * stride;
    return (ag_seld_track){{cell[0], cell[stride], settings->axes > 2 ? cell[2 * stride] : 0},
                           ag_seld_has_distance(settings) ? cell[settings->axes * stride] : 0};
}

void ag_seld_write_track(const ag_seld_settings *settings, float *cell, int index, ag_seld_track track)
{
    int stride = settings->classes;
    cell += index * settings->values * stride;
    cell[0] = (float)track.vector.x;
    cell[stride] = (float)track.vector.y;
    if (settings->axes > 2)
        cell[2 * stride] = (float)track.vector.z;
    if (ag_seld_has_distance(settings))
        cell[settings->axes * stride] = (float)track.distance_m;
}

static void add_to_track(const ag_seld_settings *settings, float *cell, int index, ag_seld_track part, double weight)
{
    ag_seld_track sum = ag_seld_read_track(settings, cell, index);
    sum.vector = ag_vec3_add(sum.vector, ag_vec3_scale(part.vector, weight));
    sum.distance_m += weight * part.distance_m;
    ag_seld_write_track(settings, cell, index, sum);
}

/* The order of `parts` that agrees best with the tracks of `cell`. There are at most 4^4 assignments to try. */
static void best_order(int *order, const ag_seld_settings *settings, const float *cell, const ag_seld_track *parts)
{
    double agreement[MAX_TRACKS][MAX_TRACKS], best = -INFINITY;
    int count = settings->tracks, codes = 1;
    for (int i = 0; i < count; i++) {
        order[i] = i;
        codes *= count;
        for (int j = 0; j < count; j++)
            agreement[i][j] = ag_vec3_dot(ag_seld_read_track(settings, cell, i).vector, parts[j].vector);
    }
    for (int code = 0; code < codes; code++) {
        int candidate[MAX_TRACKS], used = 0;
        double sum = 0;
        for (int i = 0, rest = code; i < count; i++, rest /= count) {
            candidate[i] = rest % count;
            used |= 1 << candidate[i];
            sum += agreement[i][candidate[i]];
        }
        if (used == (1 << count) - 1 && sum > best) {
            best = sum;
            memcpy(order, candidate, count * sizeof(int));
        }
    }
}

static void add_turned_row(const ag_seld_settings *settings, float *sum, const float *row, ag_rotation back,
                           double weight)
{
    for (int class_index = 0; class_index < settings->classes; class_index++) {
        ag_seld_track parts[MAX_TRACKS];
        int order[MAX_TRACKS];
        for (int i = 0; i < settings->tracks; i++) {
            parts[i] = ag_seld_read_track(settings, row + class_index, i);
            parts[i].vector = ag_rotate(back, parts[i].vector);
        }
        best_order(order, settings, sum + class_index, parts);
        for (int i = 0; i < settings->tracks; i++)
            add_to_track(settings, sum + class_index, i, parts[order[i]], weight);
    }
}

static const float *forward(const ag_chunk *chunk)
{
    ag_tensor *features = ag_chunk_features(chunk);
    ag_tensor *result = ag_contiguous(chunk->tape, ag_model_forward(chunk->tape, chunk->predictor->model, &features));
    assert(ag_size(result, 1) == chunk->steps);
    return ag_data(result);
}

static void run(ag_chunk *chunk, float *rows)
{
    const ag_seld_settings *settings = chunk->predictor->settings;
    const ag_seld_request *request = chunk->request;
    int rotations = request ? request->rotations : settings->rotations, width = chunk->predictor->framing.width;
    memcpy(rows, forward(chunk), (size_t)chunk->steps * width * sizeof(float));
    for (int64_t i = 0; i < (int64_t)chunk->steps * width; i++)
        rows[i] /= rotations;
    ag_channel_format format = chunk->predictor->format;
    for (int i = 1; i < rotations; i++) {
        ag_rotation turn = ag_channel_swap(format, i), back = ag_rotation_inverse(turn);
        ag_channel_turn(&chunk->audio, format, turn);
        ag_tape_begin(chunk->tape, (ag_step){0});
        const float *turned = forward(chunk);
        for (int step = 0; step < chunk->steps; step++)
            add_turned_row(settings, rows + step * width, turned + step * width, back, 1.0 / rotations);
        ag_channel_turn(&chunk->audio, format, back);
    }
    for (int step = 0; step < chunk->steps; step++)
        if (ag_chunk_step_is_silent(chunk, step))
            memset(rows + step * width, 0, width * sizeof(float));
}

const ag_head ag_head_seld = {
    .name = "seld",
    .command = "detect",
    .has_classes = true,
    .settings_size = sizeof(ag_seld_settings),
    .configure = configure,
    .run = run,
};

/* Active tracks that are linked by small angles form a group, which is one event at their mean. */
static void decode_cell(ag_events *events, const ag_seld_settings *settings, const float *cell, ag_event event)
{
    ag_seld_track active[MAX_TRACKS];
    int group[MAX_TRACKS], count = 0;
    for (int i = 0; i < settings->tracks; i++) {
        active[count] = ag_seld_read_track(settings, cell, i);
        double length = ag_vec3_length(active[count].vector);
        if (!isfinite(length) || length <= ag_seld_threshold(settings, event.class_index))
            continue;
        group[count] = count;
        for (int j = 0; j < count; j++) {
            if (ag_angle_deg(active[j].vector, active[count].vector) >= settings->merge_deg)
                continue;
            int from = AG_MAX(group[j], group[count]), to = AG_MIN(group[j], group[count]);
            for (int k = 0; k <= count; k++)
                group[k] = group[k] == from ? to : group[k];
        }
        count++;
    }
    for (int leader = 0; leader < count; leader++) {
        ag_seld_track sum = {0};
        double lengths = 0;
        int members = 0;
        for (int i = 0; i < count; i++) {
            if (group[i] != leader)
                continue;
            sum = (ag_seld_track){ag_vec3_add(sum.vector, active[i].vector),
                                  sum.distance_m + fmax(active[i].distance_m, 0)};
            lengths += ag_vec3_length(active[i].vector);
            members++;
        }
        if (!members)
            continue;
        if (settings->axes == 2) /* stereo cannot tell back from front */
            sum.vector.x = fabs(sum.vector.x);
        event.direction = ag_vec3_unit(sum.vector);
        event.score = (float)fmin(lengths / members, 1);
        event.distance_m = sum.distance_m / members;
        ag_events_add(events, event);
        event.track++;
    }
}

void ag_seld_decode(ag_events *events, const ag_seld_settings *settings, const float *rows, int64_t first, int count)
{
    int width = settings->tracks * settings->values * settings->classes;
    for (int step = 0; step < count; step++)
        for (int class_index = 0; class_index < settings->classes; class_index++)
            decode_cell(events, settings, rows + (int64_t)step * width + class_index,
                        (ag_event){.frame = (int)(first + step), .class_index = class_index});
}
