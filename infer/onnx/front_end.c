/* The ONNX form of infer/stream.c. A Loop runs one chunk at a time, so the network's memory does not grow with the
 * signal. Each step of the result is then picked from its chunk, and blended with the chunk before. */
#include "infer/heads/doa.h"
#include "infer/heads/seld.h"
#include "infer/heads/separation.h"
#include "infer/onnx/parts.h"
#include "models/export.h"

#include <math.h>
#include <string.h>

typedef term head_form(term chunk, const ag_front_end *front_end);

static head_form *form_of(const ag_head *head)
{
    static const struct {
        const ag_head *head;
        head_form *form;
    } FORMS[] = {{&ag_head_seld, ag_term_seld},
                 {&ag_head_doa, ag_term_doa},
                 {&ag_head_separation, ag_term_separation},
                 {&ag_head_encoding, ag_term_encoding}};
    for (int i = 0; i < AG_COUNT(FORMS); i++)
        if (FORMS[i].head == head)
            return FORMS[i].form;
    return NULL;
}

term ag_term_network(const term *inputs, int count)
{
    ag_onnx_value values[AG_MAX_MODEL_INPUTS] = {0};
    for (int i = 0; i < count; i++)
        values[i] = inputs[i].value;
    return (term){inputs->graph, ag_onnx_network(inputs->graph, values)};
}

int ag_front_end_width(const ag_predictor *predictor)
{
    return predictor->framing.width - (predictor->head == &ag_head_doa); /* without each step's weight */
}

static term divide_up(term count, int unit)
{
    return divide(add(count, integer(count, unit - 1)), integer(count, unit));
}

/* Counted in steps. */
typedef struct {
    const ag_framing *framing;
    term total, chunks, last_start;
} chunk_plan;

static chunk_plan plan_chunks(const ag_framing *framing, term samples)
{
    term total = divide_up(samples, framing->step_samples);
    term past_first = combine("Max", subtract(total, integer(total, framing->chunk_steps)), integer(total, 0));
    return (chunk_plan){
        .framing = framing,
        .total = total,
        .chunks = add(divide_up(past_first, framing->hop_steps), integer(total, 1)),
        .last_start =
            multiply(divide_up(past_first, framing->alignment_steps), integer(total, framing->alignment_steps)),
    };
}

static term start_of(const chunk_plan *plan, term chunk)
{
    return combine("Min", multiply(chunk, integer(chunk, plan->framing->hop_steps)), plan->last_start);
}

/* [batch][chunks * chunk_steps][width] */
static term run_chunks(term audio, const chunk_plan *plan, const ag_front_end *front_end)
{
    const ag_framing *framing = plan->framing;
    term step = integer(audio, framing->step_samples), longest = integer(audio, framing->chunk_steps);
    term after = integer(audio, framing->chunk_steps * framing->step_samples + framing->context_samples);
    term padded = ag_term_pad(audio, 3, 2, integer(audio, framing->context_samples), after, 0);
    term turns = apply("Squeeze", plan->chunks);

    term start = start_of(plan, (term){audio.graph, ag_onnx_loop_begin(audio.graph)});
    term steps = combine("Min", subtract(plan->total, start), longest);
    steps = combine("Max", steps, integer(audio, framing->shortest_steps));
    term end = add(multiply(add(start, steps), step), integer(audio, 2 * framing->context_samples));
    term rows = form_of(front_end->predictor->head)(slice(padded, 2, multiply(start, step), end), front_end);
    rows = ag_term_pad(rows, 3, 1, integer(audio, 0), subtract(longest, steps), 0);
    term all = {audio.graph, ag_onnx_loop_end(audio.graph, turns.value, rows.value)};

    return reshape(transpose(all, AG_SHAPE(1, 0, 2, 3)), AG_SHAPE(0, -1, ag_front_end_width(front_end->predictor)));
}

static term pick_rows(term rows, const chunk_plan *plan, term chunk, term steps)
{
    term first_row = multiply(chunk, integer(rows, plan->framing->chunk_steps));
    return gather(rows, 1, add(first_row, subtract(steps, start_of(plan, chunk))));
}

static term join_chunks(term rows, const chunk_plan *plan)
{
    const ag_framing *framing = plan->framing;
    int overlap = framing->chunk_steps - framing->hop_steps;
    int fade = AG_MIN((int)(framing->fade * overlap), framing->hop_steps);
    term steps = ag_term_range(plan->total), zero = integer(rows, 0), one = integer(rows, 1);
    term hop = integer(rows, framing->hop_steps);
    term shifted = combine("Max", subtract(steps, integer(rows, (overlap - fade) / 2)), zero);
    term chunk = combine("Min", divide(shifted, hop), subtract(plan->chunks, one));
    term own = pick_rows(rows, plan, chunk, steps);
    if (fade == 0)
        return own;

    term into_chunk = subtract(shifted, multiply(chunk, hop));
    term fading = combine("And", combine("Greater", chunk, zero), combine("Less", into_chunk, integer(rows, fade)));
    term before = pick_rows(rows, plan, where(fading, subtract(chunk, one), chunk), steps);
    term weight = affine(apply("Cos", affine(to_float(into_chunk), M_PI / fade, M_PI / 2 / fade)), -0.5, 0.5);
    return add(before, multiply(new_axis(weight, 1), subtract(own, before)));
}

static ag_onnx_value build(ag_onnx *graph, ag_onnx_value input, const void *context)
{
    const ag_front_end *front_end = context;
    term audio = transpose((term){graph, input}, AG_SHAPE(0, 2, 1));
    chunk_plan plan = plan_chunks(&front_end->predictor->framing, size_of(audio, 2));
    term result = join_chunks(run_chunks(audio, &plan, front_end), &plan);
    if (front_end->filter)
        result = add(result, transpose(ag_term_filter(audio, front_end->filter), AG_SHAPE(0, 2, 1)));
    return result.value;
}

/* The front end that the family names, if it names one. */
static bool has_form(const ag_family *family)
{
    static const char *const WRITTEN[] = {"waveform", "beam_bank", "responses", "beam_cues"};
    for (int i = 0; family->front_end && i < AG_COUNT(WRITTEN); i++)
        if (strcmp(family->front_end, WRITTEN[i]) == 0)
            return true;
    return !family->front_end;
}

bool ag_front_end_check(const ag_predictor *predictor, ag_error *error)
{
    if (predictor->framing.causal)
        return ag_fail(error, "the running level of a causal model's front end has no ONNX form");
    if (!form_of(predictor->head) || !has_form(predictor->model->family))
        return ag_fail(error, "the front end of the family \"%s\" has no ONNX form", predictor->model->family->name);
    return !predictor->features || ag_features_have_onnx_form(predictor->features, error);
}

bool ag_front_end_export(const ag_front_end *front_end, const char *path, const cJSON *metadata, ag_error *error)
{
    const ag_predictor *predictor = front_end->predictor;
    ag_onnx_wrapper wrapper = {
        .input = {"audio", AG_SHAPE(0, 0, predictor->channels), {"batch", "frames"}},
        .output = {"output",
                   AG_SHAPE(0, 0, ag_front_end_width(predictor)),
                   {"batch", predictor->framing.audio ? "frames" : "steps"}},
        .build = build,
        .context = front_end,
    };
    return ag_model_export_onnx(predictor->model, path, metadata, &wrapper, error);
}
