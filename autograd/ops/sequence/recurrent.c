/* Only the state's product with hidden_weight has to wait for the step before. Every other product is one large one
 * over all steps, and the walk itself is shared among threads by direction and example. With few
 * examples and a large weight, the threads share each step's product instead. */
#include "autograd/ops/sequence/recurrent.h"

#include "autograd/carry.h"
#include "autograd/ops/dense/projection.h"
#include "autograd/ops/sequence/streamed_product.h"
#include "autograd/views.h"
#include "kernels/network/elementwise.h"
#include "kernels/share.h"

#include <string.h>

/* A track is one example in one direction; tracks are numbered direction * batch + example. */
typedef struct {
    const ag_recurrence *run;
    const float *packed[2];         /* hidden_weight, for this pass */
    ag_streamed_weight streamed[2]; /* in its place, if it is not packed */
    const float *zeros;             /* [size] */
    float *out;                     /* [batch][steps][directions][size] */
    float *hidden;                  /* forward: [tracks][gates * size]; backward: [tracks][steps][gates * size] */
    float *entering; /* the state as hidden_weight reads it. Forward: [tracks][size]; backward: with [steps] */
    float *grad_out, *through_weights, *direct; /* backward only; the last two are [tracks][size] */
} walk;

static float *zeroed_scratch(ag_tape *tape, int64_t count)
{
    return memset(AG_SCRATCH(tape, float, count), 0, sizeof(float) * count);
}

/* Locates a track's step number `step`: its row among [tracks][steps], and its offset in the output. */
typedef struct {
    int64_t row, out;
} place;

static place place_of(const ag_recurrence *run, int direction, int example, int step)
{
    int64_t frame = (int64_t)example * run->steps + (direction ? run->steps - 1 - step : step);
    return (place){(int64_t)direction * run->batch * run->steps + frame,
                   (frame * run->options.directions + direction) * run->size};
}

static const float *initial_state(const walk *job, int part, int example)
{
    const ag_tensor *carried = job->run->carried[part];
    return carried ? carried->data + (int64_t)example * job->run->size : job->zeros;
}

static const float *output_before(const walk *job, int direction, int example, int step)
{
    return step ? job->out + place_of(job->run, direction, example, step - 1).out : initial_state(job, 0, example);
}

static ag_cell_step cell_at(const walk *job, int direction, int example, int step)
{
    const ag_recurrence *run = job->run;
    place now = place_of(run, direction, example, step);
    ag_cell_step cell = {.size = run->size,
                         .hard_sigmoid = run->options.hard_sigmoid,
                         .gates = run->gates + now.row * run->cell.gate_count * run->size,
                         .memory = run->memory + now.row * run->size,
                         .previous = output_before(job, direction, example, step),
                         .out = (job->grad_out ? job->grad_out : job->out) + now.out};
    if (run->cell.has_cell)
        cell.previous = step ? run->memory + place_of(run, direction, example, step - 1).row * run->size
                             : initial_state(job, 1, example);
    return cell;
}

static void copy_masked(float *to, const float *from, const ag_recurrence *run, int direction, int example)
{
    if (run->masks)
        ag_elementwise_kernels()->binary(AG_MULTIPLY, to, from, 1,
                                         run->masks + (example * run->options.directions + direction) * run->size, 1,
                                         run->size, false);
    else if (to != from)
        memcpy(to, from, sizeof(float) * run->size);
}

static void walk_forward(const walk *job, int direction, int first, int count)
{
    const ag_recurrence *run = job->run;
    int64_t size = run->size, width = run->cell.gate_count * size, track = direction * run->batch + first;
    float *entering = job->entering + track * size, *hidden = job->hidden + track * width;
    ag_gemm product = {.out = hidden,
                       .out_stride = width,
                       .a = {entering, size, 1},
                       .packed_b = job->packed[direction],
                       .bias = ag_data(run->weights[direction].hidden_bias),
                       .m = count,
                       .n = width,
                       .k = size};
    for (int step = 0; step < run->steps; step++) {
        if (product.packed_b)
            ag_gemm_run(&product);
        else
            ag_streamed_forward(hidden, product.a, &job->streamed[direction], product.bias, step);
        for (int i = 0; i < count; i++) {
            ag_cell_step cell = cell_at(job, direction, first + i, step);
            cell.hidden = hidden + i * width;
            run->cell.forward(&cell);
            copy_masked(entering + i * size, cell.out, run, direction, first + i);
        }
    }
}

static void walk_backward(const walk *job, int direction, int first, int count)
{
    const ag_recurrence *run = job->run;
    int64_t size = run->size, width = run->cell.gate_count * size, track = direction * run->batch + first;
    float *through_weights = job->through_weights + track * size;
    ag_gemm product = {.out = through_weights,
                       .out_stride = size,
                       .packed_b = job->packed[direction],
                       .m = count,
                       .n = size,
                       .k = width};
    for (int step = run->steps - 1; step >= 0; step--) {
        for (int i = 0; i < count; i++) {
            int example = first + i;
            int64_t row = place_of(run, direction, example, step).row;
            ag_cell_step cell = cell_at(job, direction, example, step);
            cell.hidden = job->hidden + row * width;
            cell.through_weights = through_weights + i * size;
            cell.direct = job->direct + (track + i) * size;
            copy_masked(through_weights + i * size, cell.through_weights, run, direction, example);
            run->cell.backward(&cell);
            copy_masked(job->entering + row * size, output_before(job, direction, example, step), run, direction,
                        example);
        }
        product.a = (ag_matrix){job->hidden + place_of(run, direction, first, step).row * width, run->steps * width, 1};
        if (step && product.packed_b)
            ag_gemm_run(&product);
        else if (step)
            ag_streamed_backward(through_weights, product.a, &job->streamed[direction], step);
    }
}

static void walk_tracks(const void *context, int64_t begin, int64_t end, int thread)
{
    const walk *job = context;
    (void)thread;
    for (int batch = job->run->batch, count; begin < end; begin += count) {
        int direction = (int)(begin / batch), first = (int)(begin % batch);
        count = (int)AG_MIN(batch - first, end - begin);
        (job->grad_out ? walk_backward : walk_forward)(job, direction, first, count);
    }
}

static void share_tracks(const walk *job)
{
    const ag_recurrence *run = job->run;
    int tracks = run->options.directions * run->batch;
    if (run->streams)
        walk_tracks(job, 0, tracks, 0);
    else
        ag_share(walk_tracks, job, tracks, (int64_t)run->steps * run->size * run->size);
}

static float *draw_masks(ag_tape *tape, const ag_recurrence *run)
{
    const ag_step *step = ag_tape_step(tape);
    if (!step->training || run->options.recurrent_dropout == 0)
        return NULL;
    int count = run->options.directions * run->size;
    float *masks = AG_SAVED(tape, float, run->batch *count), kept = 1 / (1 - run->options.recurrent_dropout);
    uint64_t seed = ag_next_seed(tape);
    for (int example = 0; example < run->batch; example++) {
        ag_random random = ag_random_at(seed, step->first_example + example);
        for (int i = 0; i < count; i++)
            masks[example * count + i] = ag_random_uniform(&random, 0, 1) < run->options.recurrent_dropout ? 0 : kept;
    }
    return masks;
}

/* Returns the number of parts. */
static int resume_state(ag_tape *tape, ag_recurrence *run, float *entering)
{
    if (!run->options.carries || !ag_tape_step(tape)->carry)
        return 0;
    assert(run->options.directions == 1);
    for (int part = 0; part <= run->cell.has_cell; part++)
        run->carried[part] = ag_carried(tape, AG_SHAPE(run->batch, run->size));
    memcpy(entering, run->carried[0]->data, sizeof(float) * run->batch * run->size);
    return 1 + run->cell.has_cell;
}

static void keep_state(const ag_recurrence *run, const float *out)
{
    for (int part = 0; part < 2 && run->carried[part]; part++)
        for (int example = 0; example < run->batch; example++)
            memcpy(run->carried[part]->data + (int64_t)example * run->size,
                   (part ? run->memory : out) + place_of(run, 0, example, run->steps - 1).out,
                   sizeof(float) * run->size);
}

ag_tensor *ag_recurrent_forward(ag_tape *tape, const ag_op *op, ag_cell_rules cell, ag_tensor *in,
                                const ag_recurrent_weights *weights, ag_recurrent_options options)
{
    assert(in->shape.rank == 3 && (options.directions == 1 || options.directions == 2));
    in = ag_contiguous(tape, in);
    ag_recurrence run = {.cell = cell,
                         .options = options,
                         .batch = ag_size(in, 0),
                         .steps = ag_size(in, 1),
                         .size = ag_columns(weights->hidden_weight),
                         .streams = ag_streaming_pays(weights->hidden_weight, ag_size(in, 0))};
    int64_t size = run.size, width = cell.gate_count * size, rows = ag_rows(in);
    int64_t tracks = options.directions * run.batch;
    ag_tensor *out = ag_empty(tape, AG_SHAPE(run.batch, run.steps, options.directions * run.size));
    run.gates = AG_SAVED(tape, float, tracks *run.steps *width);
    run.memory = AG_SAVED(tape, float, tracks *run.steps *size);
    run.masks = draw_masks(tape, &run);
    walk job = {.run = &run,
                .zeros = zeroed_scratch(tape, size),
                .out = out->data,
                .hidden = AG_SCRATCH(tape, float, tracks *width),
                .entering = zeroed_scratch(tape, tracks * size)};

    ag_tensor *inputs[9] = {in};
    for (int direction = 0; direction < options.directions; direction++) {
        ag_recurrent_weights own = run.weights[direction] = weights[direction];
        assert(ag_same_shape(own.input_weight->shape, AG_SHAPE((int)width, ag_columns(in))));
        assert(ag_same_shape(own.hidden_weight->shape, AG_SHAPE((int)width, run.size)));
        memcpy(inputs + 1 + 4 * direction,
               (ag_tensor *[]){own.input_weight, own.hidden_weight, own.input_bias, own.hidden_bias}, 4 * sizeof in);
        ag_project(tape, run.gates + direction * rows * width, in->data, rows, own.input_weight, own.input_bias);
        if (run.streams)
            job.streamed[direction] = ag_streamed_weight_of(tape, own.hidden_weight, run.batch);
        else
            job.packed[direction] = ag_projection_packed(tape, own.hidden_weight);
    }
    int input_count = 1 + 4 * options.directions;
    for (int part = 0, parts = resume_state(tape, &run, job.entering); part < parts; part++)
        inputs[input_count++] = run.carried[part];
    share_tracks(&job);
    keep_state(&run, out->data);

    double flops = 2.0 * (double)(tracks * run.steps * width * (ag_columns(in) + size));
    ag_count_flops(tape, flops, 2 * flops);
    return ag_record_inputs(tape, op, out, &run, sizeof run, inputs, input_count);
}

void ag_recurrent_backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    const ag_recurrence *run = node->state;
    ag_tensor *in = node->inputs[0];
    int64_t size = run->size, width = run->cell.gate_count * size, rows = ag_rows(in);
    int64_t tracks = run->options.directions * run->batch;
    walk job = {.run = run,
                .zeros = zeroed_scratch(tape, size),
                .out = node->output->data,
                .hidden = run->cell.has_cell ? run->gates : AG_SCRATCH(tape, float, tracks * run->steps * width),
                .entering = AG_SCRATCH(tape, float, tracks * run->steps * size),
                .grad_out = grad_out,
                .through_weights = zeroed_scratch(tape, tracks * size),
                .direct = zeroed_scratch(tape, tracks * size)};
    for (int direction = 0; direction < run->options.directions; direction++) {
        if (run->streams) {
            job.streamed[direction] = ag_streamed_weight_of(tape, run->weights[direction].hidden_weight, run->batch);
            continue;
        }
        float *packed = AG_SCRATCH(tape, float, ag_gemm_packed_floats(width, size));
        ag_gemm_pack(packed, (ag_matrix){run->weights[direction].hidden_weight->data, size, 1}, width, size);
        job.packed[direction] = packed;
    }
    share_tracks(&job);

    for (int direction = 0; direction < run->options.directions; direction++) {
        const ag_recurrent_weights *own = &run->weights[direction];
        int64_t first = direction * rows;
        ag_project_grad_parameters(tape, own->hidden_weight, own->hidden_bias, job.hidden + first * width,
                                   job.entering + first * size, rows);
        ag_project_grad_parameters(tape, own->input_weight, own->input_bias, run->gates + first * width, in->data,
                                   rows);
        ag_project_grad_input(tape, in, run->gates + first * width, own->input_weight);
    }
}
