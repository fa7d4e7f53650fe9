/* Separation toward a direction: its examples and its loss. separation_scores.c judges the result. */
#include "train/tasks/separation_scores.h"

#include "autograd/losses.h"
#include "autograd/ops.h"
#include "base/memory.h"
#include "infer/heads/separation.h"

#include <omp.h>

enum { PRODUCT_SIZE = AG_BANK_BEAMS + 1 };

typedef struct {
    bool l1;
    double floor_db;
    int threads;
    ag_separation_state **states; /* one for each thread, made when it first fills an example */
} task_settings;

static ag_separation_mode mode_of(const ag_objective *objective)
{
    return ((const ag_separation_settings *)objective->predictor->settings)->mode;
}

static void configure(ag_objective *objective, ag_section loss)
{
    static const char *const WAVEFORM_LOSSES[] = {"l1", "snr", NULL}, *const BANK_LOSSES[] = {"snr", NULL};
    task_settings *settings = objective->settings;
    bool adaptive = mode_of(objective) == AG_MODE_ADAPTIVE;
    settings->l1 = ag_config_choice(loss, "type", adaptive ? BANK_LOSSES : WAVEFORM_LOSSES) == 0 && !adaptive;
    settings->floor_db = ag_config_number(loss, "floor_db", -30, -50, 0);
    settings->threads = omp_get_max_threads();
    settings->states = AG_NEW(ag_separation_state *, settings->threads);

    ag_section root = ag_config_root(loss.config);
    if (cJSON_GetArraySize(ag_config_peek(root, "augment")) > 0)
        ag_config_reject(root, "augment", "would change the mixture and not its target; separation takes none");
    int steps = objective->predictor->model->spec.inputs[0].shape.size[0];
    objective->targets[objective->target_count++] =
        adaptive ? AG_SHAPE(steps * AG_BANK_BANDS, PRODUCT_SIZE, PRODUCT_SIZE) : AG_SHAPE(steps, 1);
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
    ag_separation_state **state = &((task_settings *)objective->settings)->states[slot->thread];
    if (!*state)
        *state = ag_separation_state_new(predictor, predictor->example_samples);

    ag_vec3 aim = example->directions[example->target.channels];
    double gain = ag_separation_inputs(slot->inputs, predictor, *state, &example->audio, aim);
    ag_beam_bank *bank = (*state)->bank;
    ag_scale_exactly(bank ? (*state)->signal : slot->targets[0], example->target.samples, gain, example->target.length);
    if (bank)
        ag_beam_bank_products(bank, slot->targets[0], (*state)->signal);
    return true;
}

/* Each example's mean squared error, from the weights of the beams and their ag_beam_bank_products(). */
static ag_tensor *blend_error(ag_tape *tape, ag_tensor *weights, ag_tensor *products)
{
    int batch = ag_size(weights, 0);
    ag_tensor *minus_one = ag_affine(tape, ag_zeros(tape, AG_SHAPE(batch, ag_size(products, 1), 1)), 1, -1);
    ag_tensor *parts[] = {ag_reshape(tape, weights, AG_SHAPE(batch, -1, AG_BANK_BEAMS)), minus_one};
    ag_tensor *forms = ag_quadratic_form(tape, ag_concatenate(tape, parts, 2, -1), products);
    return ag_abs(tape, ag_sum(tape, forms, 1)); /* rounding can take it below zero */
}

static ag_tensor *waveform_error(ag_tape *tape, ag_tensor *output, ag_tensor *target)
{
    ag_tensor *error = ag_reshape(tape, ag_subtract(tape, output, target), AG_SHAPE(ag_size(output, 0), -1));
    return ag_mean(tape, ag_multiply(tape, error, error), 1);
}

/* "snr" is the error's level in dB against the mixture's. It has the gradient of the negative SNR, stays defined for a
 * silent target, and stops pressing on an example once that nears the floor. */
static ag_tensor *loss(ag_tape *tape, const ag_objective *objective, ag_tensor *output, ag_tensor *const *inputs,
                       ag_tensor *const *targets)
{
    (void)inputs;
    const task_settings *settings = objective->settings;
    if (settings->l1)
        return ag_l1_loss(tape, output, targets[0]);
    ag_separation_mode mode = mode_of(objective);
    ag_tensor *error = (mode == AG_MODE_ADAPTIVE ? blend_error : waveform_error)(tape, output, targets[0]);
    error = ag_affine(tape, error, (float)pow(ag_separation_level(mode), -2), (float)pow(10, settings->floor_db / 10));
    return ag_affine(tape, ag_mean_all(tape, ag_log(tape, error)), (float)(10 / M_LN10), 0);
}

const ag_task ag_task_separation = {
    .head = &ag_head_separation,
    .settings_size = sizeof(task_settings),
    .metric = "si_sdr",
    .higher_is_better = true,
    .configure = configure,
    .destroy = destroy,
    .fill = fill,
    .loss = loss,
    .measure = ag_separation_measure,
    .score = ag_separation_score,
    .describe = ag_separation_describe,
};
