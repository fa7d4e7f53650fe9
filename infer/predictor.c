#include "infer/predictor.h"

#include "base/limits.h"
#include "base/memory.h"
#include "spatial/ambisonics/harmonics.h"

#include <string.h>

#define MAX_CHUNK_SECONDS 600

bool ag_predictor_use_features(ag_predictor *predictor, ag_model_spec *spec, ag_error *error)
{
    ag_section section = ag_config_section(ag_config_root(predictor->config), "features");
    ag_features_require_format(section, predictor->format);
    predictor->features = ag_features_new(section, predictor->network_order, predictor->rate_hz, error);
    if (!predictor->features)
        return false;
    ag_feature_layout layout = ag_features_layout(predictor->features);
    int frames = (int)(predictor->example_samples / layout.hop_samples) + layout.extra_frames;
    if (predictor->framing.causal && layout.extra_frames)
        ag_config_reject(section, "last_frame", "looks ahead, but the model is causal; set it to false");
    spec->inputs[0] = (ag_model_input){"features", AG_SHAPE(frames, layout.bands, layout.channels), 0};
    spec->input_count = AG_MAX(spec->input_count, 1);
    predictor->framing.unit_samples = layout.hop_samples;
    predictor->framing.context_samples = layout.context_samples;
    return true;
}

int ag_predictor_read_rotations(const ag_predictor *predictor, ag_section output, int most)
{
    int rotations = ag_config_int(output, "rotations", 1, 1, most);
    if (rotations > 1 && predictor->framing.causal)
        ag_config_reject(output, "rotations", "must be 1 for a causal model, which has the state of one pass");
    return rotations;
}

int ag_predictor_input_channels(const ag_predictor *predictor)
{
    return ag_channel_count(predictor->format, predictor->order);
}

bool ag_predictor_check_channels(const ag_predictor *predictor, int channels, const char *name, ag_error *error)
{
    int needed = ag_predictor_input_channels(predictor);
    if (predictor->format != AG_CHANNELS_AMBISONICS)
        return channels == needed || ag_fail(error, "%s is a %s model, and needs %d channels, not %d", name,
                                             AG_CHANNEL_FORMAT_NAMES[predictor->format], needed, channels);
    return ag_channels_order(channels) >= predictor->order ||
           ag_fail(error, "%s needs Ambisonics of order %d (%d channels) or a higher one, not %d channels", name,
                   predictor->order, needed, channels);
}

int ag_predictor_statistics_width(const ag_predictor *predictor)
{
    if (!predictor->features)
        return 0;
    ag_feature_layout layout = ag_features_layout(predictor->features);
    return layout.standardize ? layout.bands * layout.channels : 0;
}

void ag_predictor_set_statistics(ag_predictor *predictor, const float *mean, const float *deviation)
{
    int width = ag_predictor_statistics_width(predictor);
    if (!predictor->mean) {
        predictor->mean = AG_NEW(float, width);
        predictor->deviation = AG_NEW(float, width);
    }
    memcpy(predictor->mean, mean, width * sizeof(float));
    memcpy(predictor->deviation, deviation, width * sizeof(float));
    ag_features_set_statistics(predictor->features, mean, deviation);
}

static int64_t greatest_divisor(int64_t a, int64_t b)
{
    while (b) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static void plan_chunks(ag_predictor *predictor, ag_section output)
{
    ag_framing *framing = &predictor->framing;
    double seconds = ag_config_number(output, "chunk_seconds", 0, 0, MAX_CHUNK_SECONDS);
    double overlap = ag_config_number(output, "overlap", 0.25, 0, 0.9);
    int64_t samples = seconds > 0 ? llround(seconds * predictor->rate_hz) : predictor->example_samples;
    int64_t alignment = (int64_t)predictor->model->time_alignment * framing->unit_samples;
    int64_t shortest = (int64_t)predictor->model->shortest_input * framing->unit_samples;

    framing->shortest_steps = (int)AG_CEIL_DIV(shortest, framing->step_samples);
    framing->chunk_steps = (int)AG_MAX(samples / framing->step_samples, framing->shortest_steps);
    framing->alignment_steps = (int)(alignment / greatest_divisor(alignment, framing->step_samples));
    framing->hop_steps = AG_MAX(framing->chunk_steps - (int)(overlap * framing->chunk_steps), 1);
    if (framing->alignment_steps > framing->hop_steps)
        framing->alignment_steps = 1;
    framing->hop_steps -= framing->hop_steps % framing->alignment_steps;
    if (framing->causal)
        framing->chunk_steps = framing->hop_steps = framing->alignment_steps = framing->shortest_steps;

    if (predictor->example_samples < AG_MAX(shortest, framing->step_samples))
        ag_config_reject(ag_config_section(ag_config_root(predictor->config), "data"), "seconds",
                         "is too short for this model, which needs at least %g s",
                         (double)AG_MAX(shortest, framing->step_samples) / predictor->rate_hz);
}

static bool build(ag_predictor *predictor, const ag_predictor_facts *facts, ag_error *error)
{
    ag_section root = ag_config_root(predictor->config), audio = ag_config_section(root, "audio");
    ag_section output = ag_config_section(root, "output");
    ag_model_spec spec = {.seed = ag_config_int(root, "seed", 0, 0, INT32_MAX),
                          .inference = facts->inference,
                          .free_bytes = facts->free_bytes};
    predictor->head = ag_head_of(root);
    predictor->settings = ag_allocate(1, predictor->head->settings_size);
    predictor->rate_hz = ag_config_int(audio, "rate", 24000, AG_LIMIT_LOWEST_RATE_HZ, AG_LIMIT_HIGHEST_RATE_HZ);
    int order = ag_config_int(audio, "order", 1, 1, AG_MAX_ORDER);
    predictor->order = AG_MIN(order, predictor->network_order);
    predictor->format = ag_channel_format_read(root);
    predictor->channels = ag_channel_count(predictor->format, predictor->network_order);
    predictor->framing = (ag_framing){.step_samples = 1, .unit_samples = 1, .causal = ag_config_is_causal(root.config)};
    if (!ag_config_ok(root, error) || !predictor->head->configure(predictor, output, &spec, error) ||
        !ag_config_ok(root, error))
        return false;
    predictor->model = ag_model_create(ag_config_section(root, "model"), &spec, error);
    if (!predictor->model)
        return false;
    plan_chunks(predictor, output);
    return ag_config_ok(root, error);
}

ag_predictor *ag_predictor_new(ag_config *config, const ag_predictor_facts *facts, ag_error *error)
{
    ag_predictor *predictor = AG_NEW(ag_predictor, 1);
    predictor->config = config;
    predictor->network_order = facts->network_order;
    predictor->example_samples = facts->example_samples;
    for (int i = 0; i < facts->class_count; i++)
        ag_paths_add(&predictor->classes, facts->class_names[i]);
    if (build(predictor, facts, error))
        return predictor;
    ag_predictor_free(predictor);
    return NULL;
}

void ag_predictor_free(ag_predictor *predictor)
{
    if (!predictor)
        return;
    if (predictor->head->destroy)
        predictor->head->destroy(predictor);
    if (predictor->model)
        ag_model_free(predictor->model);
    if (predictor->features)
        ag_features_free(predictor->features);
    if (predictor->owns_config)
        ag_config_free(predictor->config);
    ag_paths_free(&predictor->classes);
    free(predictor->mean);
    free(predictor->deviation);
    free(predictor->settings);
    free(predictor);
}

bool ag_predictor_check_task(const ag_predictor *predictor, const ag_head *head, const char *name, ag_error *error)
{
    return predictor->head == head ||
           ag_fail(error, "%s is a model for the task \"%s\", and %s needs one for \"%s\"; run it with ambigrad %s",
                   name, predictor->head->name, head->command, head->name, predictor->head->command);
}
