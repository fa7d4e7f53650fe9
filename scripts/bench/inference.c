/* Our side of inference.py: the network of a model on one random example of its training length, on one thread.
 * A causal network runs its shortest input instead, and carries its state from call to call.
 * Each line on standard input is a number of calls, and is answered with the seconds that each took. */
#include "autograd/carry.h"
#include "models/export.h"
#include "train/shipped.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

static void serve(const ag_model *model)
{
    ag_tensor *inputs[AG_MAX_MODEL_INPUTS] = {0};
    ag_random random = ag_random_at(0, 0);
    for (int i = 0; i < model->spec.input_count; i++) {
        const ag_model_input *first = model->spec.inputs;
        int length = model->parameters.causal ? model->shortest_input : first->shape.size[first->time_axis];
        ag_shape shape = ag_model_input_shape(model, i, 1, length);
        inputs[i] = ag_tensor_create(shape, false);
        for (int64_t at = 0; at < ag_shape_elements(shape); at++)
            inputs[i]->data[at] = (float)ag_random_normal(&random);
    }
    ag_tape *tape = ag_tape_create();
    ag_carry *carry = model->parameters.causal ? ag_carry_new() : NULL;
    for (char line[32]; fgets(line, sizeof line, stdin);) {
        for (long calls = strtol(line, NULL, 10); calls > 0; calls--) {
            double start = omp_get_wtime();
            ag_tape_begin(tape, (ag_step){.carry = carry});
            ag_model_forward(tape, model, inputs);
            printf("%.8f ", omp_get_wtime() - start);
        }
        puts("");
        fflush(stdout);
    }
    ag_tape_free(tape);
    ag_carry_free(carry);
    for (int i = 0; i < model->spec.input_count; i++)
        ag_tensor_free(inputs[i]);
}

int main(int argc, char **argv)
{
    ag_error error = {AG_BAD_INPUT, "name one model"};
    omp_set_num_threads(1);
    ag_predictor *predictor = argc == 2 ? ag_open_model(argv[1], NULL, (ag_assignments){0}, &error) : NULL;
    if (!predictor) {
        fprintf(stderr, "bench-inference: %s\n", error.message);
        return (int)error.status;
    }
    ag_parameters_freeze(&predictor->model->parameters);
    serve(predictor->model);
    ag_predictor_free(predictor);
    return 0;
}
