/* Separation toward a direction: its examples and its loss. separation_scores.c judges the result. */
#include "train/tasks/separation_scores.h"

#include "augment/augment.h"
#include "autograd/losses.h"
#include "autograd/ops.h"
#include "base/memory.h"
#include "infer/heads/separation.h"
#include "spatial/signal/level.h"

#include <omp.h>

/* The second target holds these two of each example, with the mixture at a level of 1. */
enum { TARGET_RMS, ERROR_FLOOR, SUMMARY_SIZE };

typedef struct {
    bool l1;
    bool blends; /* the output weighs a bank of beams, and the target is their products; otherwise both are samples */
    double floor_db, silent_floor_db, level_weight;
    int threads;
    ag_separation_state **states; /* one for each thread, made when it first fills an example */
} task_settings;

static const ag_separation_settings *head_settings(const ag_objective *objective)
{
    return objective->predictor->settings;
}

static void check_augmentation(ag_section root, int order)
{
    if (cJSON_GetArraySize(ag_config_peek(root, "augment")) == 0)
        return;
    ag_augment *augment = ag_augment_new(root, order, &(ag_error){0}); /* the config keeps any error */
    if (!augment)
        return;
    if (!ag_augment_keeps_omni(augment))
        ag_config_reject(root, "augment",
                         "would change the mixture and not its target; separation takes only an \"equalizer\" whose "
                         "\"channels\" are \"directional\" or \"each\"");
    ag_augment_free(augment);
}

static void configure(ag_objective *objective, ag_section loss)
{
    static const char *const WAVEFORM_LOSSES[] = {"l1", "snr", NULL}, *const BANK_LOSSES[] = {"snr", NULL};
    task_settings *settings = objective->settings;
    settings->blends = head_settings(objective)->front_end == &AG_BEAM_BANK_FRONT_END;
    settings->l1 =
        ag_config_choice(loss, "type", settings->blends ? BANK_LOSSES : WAVEFORM_LOSSES) == 0 && !settings->blends;
    settings->floor_db = ag_config_number(loss, "floor_db", -30, -50, 0);
    settings->silent_floor_db = ag_config_number(loss, "silent_floor_db", settings->floor_db, -50, 0);
    settings->level_weight = ag_config_number(loss, "level_weight", 0, 0, 100);
    settings->threads = omp_get_max_threads();
    settings->states = AG_NEW(ag_separation_state *, settings->threads);

    check_augmentation(ag_config_root(loss.config), objective->predictor->order);
    int steps = objective->predictor->model->spec.inputs[0].shape.size[0],
        terms = objective->predictor->model->spec.outputs + 1;
    objective->targets[objective->target_count++] =
        settings->blends ? AG_SHAPE(steps * AG_BANK_BANDS, terms, terms) : AG_SHAPE(steps, 1);
    objective->targets[objective->target_count++] = AG_SHAPE(SUMMARY_SIZE);
}

static void destroy(ag_objective *objective)
{
    task_settings *settings = objective->settings;
    for (int i = 0; i < settings->threads; i++)
        ag_separation_state_free(settings->states[i]);
    free(settings->states);
}

static bool fill(const ag_objective *objective, const ag_example *example, const ag_slot *slot, ag_error *error)
{
    if (!ag_separation_check_example(example, error))
        return false;
    const ag_predictor *predictor = objective->predictor;
    const task_settings *settings = objective->settings;
    ag_separation_state **state = &settings->states[slot->thread];
    if (!*state)
        *state = ag_separation_state_new(predictor, predictor->example_samples);

    ag_vec3 aim = example->directions[example->target.channels];
    double gain = ag_separation_inputs(slot->inputs, predictor, *state, &example->audio, aim);
    ag_beam_bank *bank = (*state)->bank;
    float *target = bank ? (*state)->signal : slot->targets[0];
    int64_t length = example->target.length;
    ag_scale_exactly(target, example->target.samples, gain, length);
    if (bank)
        ag_beam_bank_products(bank, slot->targets[0], target);
    double rms = sqrt(ag_energy(target, length) / (double)length) / head_settings(objective)->level;
    slot->targets[1][TARGET_RMS] = (float)rms;
    slot->targets[1][ERROR_FLOOR] = (float)pow(10, (rms > 0 ? settings->floor_db : settings->silent_floor_db) / 10);
    return true;
}

/* Each example's mean square of the output less `share` of the target. This one works from the weights of the beams and
 * their ag_beam_bank_products(). */
static ag_tensor *blend_error(ag_tape *tape, ag_tensor *weights, ag_tensor *products, float share)
{
    int batch = ag_size(weights, 0);
    ag_tensor *last = ag_affine(tape, ag_zeros(tape, AG_SHAPE(batch, ag_size(products, 1), 1)), 1, -share);
    ag_tensor *parts[] = {ag_reshape(tape, weights, AG_SHAPE(batch, -1, ag_columns(weights))), last};
    ag_tensor *forms = ag_quadratic_form(tape, ag_concatenate(tape, parts, 2, -1), products);
    return ag_abs(tape, ag_sum(tape, forms, 1)); /* rounding can take it below zero */
}

static ag_tensor *waveform_error(ag_tape *tape, ag_tensor *output, ag_tensor *target, float share)
{
    ag_tensor *error = ag_subtract(tape, output, ag_affine(tape, target, share, 0));
    error = ag_reshape(tape, error, AG_SHAPE(ag_size(output, 0), -1));
    return ag_mean(tape, ag_multiply(tape, error, error), 1);
}

static ag_tensor *error_of(ag_tape *tape, const ag_objective *objective, ag_tensor *output, ag_tensor *target,
                           float share)
{
    const task_settings *settings = objective->settings;
    ag_tensor *error = (settings->blends ? blend_error : waveform_error)(tape, output, target, share);
    error = ag_reshape(tape, error, AG_SHAPE(ag_size(output, 0), 1));
    return ag_affine(tape, error, (float)pow(head_settings(objective)->level, -2), 0);
}

/* "snr" is the error's level in dB against the mixture's. It has the gradient of the negative SNR, stays defined for a
 * silent target, and stops pressing on an example once that nears its floor.
 *
 * The output of least error is too quiet wherever the target is uncertain. The level term adds the squared difference
 * of the two RMS values to the error, which changes the best output's gain and not its shape. */
static ag_tensor *loss(ag_tape *tape, const ag_objective *objective, ag_tensor *output, ag_tensor *const *inputs,
                       ag_tensor *const *targets)
{
    (void)inputs;
    const task_settings *settings = objective->settings;
    if (settings->l1)
        return ag_l1_loss(tape, output, targets[0]);
    ag_tensor *error = error_of(tape, objective, output, targets[0], 1);
    if (settings->level_weight > 0) {
        ag_tensor *rms = ag_sqrt(tape, ag_affine(tape, error_of(tape, objective, output, targets[0], 0), 1, 1e-8F));
        ag_tensor *gap = ag_subtract(tape, rms, ag_slice(tape, targets[1], 1, TARGET_RMS, 1));
        error = ag_add(tape, error, ag_affine(tape, ag_multiply(tape, gap, gap), (float)settings->level_weight, 0));
    }
    error = ag_add(tape, error, ag_slice(tape, targets[1], 1, ERROR_FLOOR, 1));
    return ag_affine(tape, ag_mean_all(tape, ag_log(tape, error)), (float)(10 / M_LN10), 0);
}

const ag_task ag_task_separation = {
    .head = &ag_head_separation,
    .settings_size = sizeof(task_settings),
    .metric = "si_sdr_db",
    .higher_is_better = true,
    .baseline_name = "the max-rE beam",
    .configure = configure,
    .destroy = destroy,
    .fill = fill,
    .loss = loss,
    .measure = ag_separation_measure,
    .score = ag_separation_score,
    .describe = ag_separation_describe,
};
