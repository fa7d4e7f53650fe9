/* Relevance through a recurrent layer (Arras et al. 2017): the signal gets all of it, and the gates none. At each sum,
 * the terms that have the sum's sign share it, which is the alpha-beta rule with alpha 1 and beta 0. */
#include "autograd/ops/sequence/recurrent.h"
#include "autograd/relevance.h"

#include <math.h>
#include <string.h>

enum { CANDIDATE = 2, LSTM_INPUT = 0, LSTM_FORGET = 1, GRU_RESET = 0, GRU_UPDATE = 1 };

/* One example in one direction, at one time. */
typedef struct {
    const ag_recurrence *run;
    const ag_recurrent_weights *weights;
    int inputs;
    const float *in, *gates;
    const float *output_before, *state_before; /* the state is an LSTM's cell or a GRU's output */
    float *to_in, *to_output_before;
} moment;

static float with_sign(float term, float sign)
{
    return fmaxf(term * sign, 0);
}

static float terms_with_sign(const float *weights, const float *values, int count, float sign)
{
    float sum = 0;
    for (int i = 0; i < count; i++)
        sum += with_sign(weights[i] * values[i], sign);
    return sum;
}

static void credit_terms(float *relevance, const float *weights, const float *values, int count, float sign,
                         float scale)
{
    for (int i = 0; i < count; i++)
        relevance[i] += scale * with_sign(weights[i] * values[i], sign);
}

static void spread_candidate(const moment *now, int unit, float relevance)
{
    int size = now->run->size, row = CANDIDATE * size + unit;
    const ag_recurrent_weights *weights = now->weights;
    const float *of_in = ag_data(weights->input_weight) + (int64_t)row * now->inputs;
    const float *of_output = ag_data(weights->hidden_weight) + (int64_t)row * size;
    float sign = copysignf(1, now->gates[row]);
    float reset = now->run->cell.has_cell ? 1 : now->gates[GRU_RESET * size + unit];
    float bias = ag_data(weights->input_bias)[row] + reset * ag_data(weights->hidden_bias)[row];
    float total = terms_with_sign(of_in, now->in, now->inputs, sign) +
                  reset * terms_with_sign(of_output, now->output_before, size, sign) + with_sign(bias, sign);
    if (total == 0)
        return;
    credit_terms(now->to_in, of_in, now->in, now->inputs, sign, relevance / total);
    credit_terms(now->to_output_before, of_output, now->output_before, size, sign, reset * relevance / total);
}

/* `of_state` holds the state's relevance, and is left with that of the state before. */
static void step_back(const moment *now, float *of_state)
{
    int size = now->run->size;
    bool lstm = now->run->cell.has_cell;
    for (int unit = 0; unit < size; unit++) {
        float keep = now->gates[(lstm ? LSTM_FORGET : GRU_UPDATE) * size + unit];
        float admit = lstm ? now->gates[LSTM_INPUT * size + unit] : 1 - keep;
        float old = keep * now->state_before[unit], fresh = admit * now->gates[CANDIDATE * size + unit];
        float sign = copysignf(1, old + fresh), total = with_sign(old, sign) + with_sign(fresh, sign);
        float to_fresh = total > 0 ? of_state[unit] * (with_sign(fresh, sign) / total) : 0;
        if (to_fresh != 0)
            spread_candidate(now, unit, to_fresh);
        of_state[unit] -= to_fresh;
    }
}

static void walk_track(ag_relevance *walk, const ag_node *node, int direction, int example)
{
    const ag_recurrence *run = node->state;
    int64_t size = run->size, directions = run->options.directions, inputs = ag_columns(node->inputs[0]);
    float *zeros = AG_NEW(float, 3 * size), *of_state = zeros + size, *of_output = of_state + size;
    for (int step = run->steps - 1; step >= 0; step--) {
        int64_t frame = (int64_t)example * run->steps + (direction ? run->steps - 1 - step : step);
        int64_t before = frame + (direction ? 1 : -1), first_row = (int64_t)direction * run->batch * run->steps;
        moment now = {
            .run = run,
            .weights = &run->weights[direction],
            .inputs = (int)inputs,
            .in = ag_data(node->inputs[0]) + frame * inputs,
            .gates = run->gates + (first_row + frame) * run->cell.gate_count * size,
            .output_before = step ? ag_data(node->output) + (before * directions + direction) * size : zeros,
            .to_in = ag_relevance_of(walk, node->inputs[0]) + frame * inputs,
            .to_output_before = of_output,
        };
        now.state_before = step && run->cell.has_cell ? run->memory + (first_row + before) * size : now.output_before;
        for (int unit = 0; unit < size; unit++)
            of_state[unit] += of_output[unit] + node->output->grad[(frame * directions + direction) * size + unit];
        memset(of_output, 0, size * sizeof(float));
        step_back(&now, of_state);
    }
    free(zeros);
}

void ag_recurrent_relevance(ag_relevance *walk, const ag_node *node)
{
    const ag_recurrence *run = node->state;
    if (!ag_relevance_of(walk, node->inputs[0]))
        return;
    for (int direction = 0; direction < run->options.directions; direction++)
        for (int example = 0; example < run->batch; example++)
            walk_track(walk, node, direction, example);
}
