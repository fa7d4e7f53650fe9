#include "augment/step.h"

#include "base/memory.h"
#include "spatial/ambisonics/harmonics.h"

#include <assert.h>
#include <string.h>

#define STEP_TYPES(X)                                                                                                  \
    X(equalizer)                                                                                                       \
    X(frequency_shift)                                                                                                 \
    X(gain)                                                                                                            \
    X(mixing)                                                                                                          \
    X(rotation)                                                                                                        \
    X(spatial_mixup)                                                                                                   \
    X(spec_augment)

#define DECLARE(name) extern const ag_augment_step_type ag_##name##_step;
#define ADDRESS(name) &ag_##name##_step,
STEP_TYPES(DECLARE)
static const ag_augment_step_type *const TYPES[] = {STEP_TYPES(ADDRESS)};

struct ag_augment {
    ag_augment_step *steps;
    ag_channel_format format;
    int count, order_in, order_out, peak_order;
    bool mixes, has_feature_steps;
};

static bool add_step(ag_augment *augment, ag_section section, ag_error *error)
{
    const char *names[AG_COUNT(TYPES) + 1] = {0};
    for (int index = 0; index < AG_COUNT(TYPES); index++)
        names[index] = TYPES[index]->name;
    ag_config_require(section, "type");
    const ag_augment_step_type *type = TYPES[ag_config_choice(section, "type", names)];
    if (!ag_config_ok(section, error))
        return false;
    ag_augment_step *step = &augment->steps[augment->count++];
    *step = (ag_augment_step){.type = type,
                              .probability = ag_config_number(section, "probability", 1, 0, 1),
                              .format = augment->format,
                              .order_in = augment->order_out,
                              .order_out = augment->order_out,
                              .settings = ag_allocate(1, type->settings_size)};
    type->configure(step, section);
    augment->order_out = step->order_out;
    augment->peak_order = AG_MAX(augment->peak_order, step->order_out);
    augment->mixes |= type->on_pair && step->probability > 0;
    augment->has_feature_steps |= type->on_features != NULL;
    return ag_config_finish(section, error);
}

ag_augment *ag_augment_new(ag_section root, int order, ag_error *error)
{
    ag_section list = ag_config_list(root, "augment");
    int count = ag_config_length(list);
    ag_augment *augment = AG_NEW(ag_augment, 1);
    *augment = (ag_augment){
        .steps = AG_NEW(ag_augment_step, count), .order_in = order, .order_out = order, .peak_order = order};
    augment->format = order > 0 ? ag_channel_format_read(root) : AG_CHANNELS_AMBISONICS;
    bool ok = ag_config_ok(root, error);
    for (int index = 0; ok && index < count; index++)
        ok = add_step(augment, ag_config_item(list, index), error);
    if (ok)
        return augment;
    ag_augment_free(augment);
    return NULL;
}

void ag_augment_free(ag_augment *augment)
{
    if (!augment)
        return;
    for (ag_augment_step *step = augment->steps; step < augment->steps + augment->count; step++) {
        if (step->type->release)
            step->type->release(step->settings);
        free(step->settings);
    }
    free(augment->steps);
    free(augment);
}

int ag_augment_output_order(const ag_augment *augment)
{
    return augment->order_out;
}

int ag_augment_peak_channels(const ag_augment *augment)
{
    return ag_channel_count(augment->format, augment->peak_order);
}

bool ag_augment_mixes(const ag_augment *augment)
{
    return augment->mixes;
}

bool ag_augment_keeps_omni(const ag_augment *augment)
{
    for (int i = 0; i < augment->count; i++)
        if (!augment->steps[i].keeps_omni)
            return false;
    return true;
}

bool ag_augment_has_feature_steps(const ag_augment *augment)
{
    return augment->has_feature_steps;
}

void ag_augment_workspace_free(ag_augment_workspace *workspace)
{
    free(workspace->samples);
    ag_events_free(&workspace->events);
    *workspace = (ag_augment_workspace){0};
}

void *ag_step_carry(const ag_augment_example *example, void *otherwise, size_t size)
{
    ag_augment_carry *carry = example->carry;
    if (!carry)
        return otherwise;
    size_t start = carry->used;
    carry->used += AG_ROUND_UP(size, 16);
    if (carry->used > carry->size) {
        carry->size = carry->used;
        carry->bytes = ag_grow(carry->bytes, &carry->capacity, carry->size, 1);
        memset(carry->bytes + start, 0, carry->used - start);
    }
    return carry->bytes + start;
}

static void set_order(ag_audio *audio, int order)
{
    int channels = ag_order_channels(order);
    if (channels > audio->channels)
        memset(ag_audio_channel(audio, audio->channels), 0,
               sizeof(float) * (channels - audio->channels) * audio->length);
    audio->channels = channels;
}

void ag_augment_match_order(const ag_augment *augment, ag_audio *audio)
{
    if (augment->order_out != augment->order_in)
        set_order(audio, augment->order_out);
}

static bool is_drawn(const ag_augment_step *step, ag_random *random)
{
    return ag_random_uniform(random, 0, 1) < step->probability;
}

static void run_alone(const ag_augment_step *step, const ag_augment_example *example)
{
    if (step->type->on_waveform && is_drawn(step, example->random))
        step->type->on_waveform(step, example);
    else if (step->order_out != step->order_in)
        set_order(example->audio, step->order_out);
}

static bool run_on_pair(const ag_augment *augment, const ag_augment_step *step, const ag_augment_example *example,
                        ag_error *error)
{
    ag_augment_workspace *workspace = example->workspace;
    ag_audio audio = *example->audio;
    size_t needed = ag_augment_peak_channels(augment) * audio.length;
    audio.samples = workspace->samples = ag_grow(workspace->samples, &workspace->capacity, needed, sizeof(float));
    audio.channels = ag_channel_count(augment->format, augment->order_in);
    workspace->events.count = 0;
    assert(example->second_scene);
    if (!example->second_scene(example->context, &audio, &workspace->events, example->random, error))
        return false;
    ag_augment_example second = {
        .audio = &audio, .events = &workspace->events, .random = example->random, .carry = example->carry};
    for (const ag_augment_step *earlier = augment->steps; earlier < step; earlier++)
        run_alone(earlier, &second);
    step->type->on_pair(step, example, &second);
    return true;
}

bool ag_augment_waveform(const ag_augment *augment, const ag_augment_example *example, ag_error *error)
{
    if (example->carry)
        example->carry->used = 0;
    for (const ag_augment_step *step = augment->steps; step < augment->steps + augment->count; step++) {
        if (!step->type->on_pair)
            run_alone(step, example);
        else if (is_drawn(step, example->random) && !run_on_pair(augment, step, example, error))
            return false;
    }
    return true;
}

void ag_augment_feature_steps(const ag_augment *augment, const ag_augment_features *features, ag_random *random)
{
    for (const ag_augment_step *step = augment->steps; step < augment->steps + augment->count; step++)
        if (step->type->on_features && is_drawn(step, random))
            step->type->on_features(step, features, random);
}
