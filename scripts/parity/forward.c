/* Runs a model file's network on given features, for comparisons with the network's origin.
 *
 *     parity-forward MODEL.safetensors IN.safetensors OUT.safetensors
 *
 * IN holds "input", [batch][frames][bands][channels], and OUT gets "output". */
#include "autograd/views.h"
#include "infer/model_file.h"

#include <stdio.h>

static bool forward(const ag_model *model, const ag_safetensors *file, const char *path, ag_error *error)
{
    const ag_stored_tensor *stored = ag_safetensors_find(file, "input");
    if (!stored)
        return ag_fail(error, "%s has no tensor \"input\"", file->name);
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    ag_tensor *input = ag_empty(tape, stored->shape);
    bool ok = ag_safetensors_read(file, "input", input, error);
    if (ok) {
        ag_stored_tensor output =
            ag_stored_tensor_of("output", ag_contiguous(tape, ag_model_forward(tape, model, &input)));
        ok = ag_safetensors_write(path, &output, 1, NULL, error);
    }
    ag_tape_free(tape);
    return ok;
}

int main(int argc, char **argv)
{
    ag_error error = {AG_BAD_INPUT, "usage: parity-forward MODEL.safetensors IN.safetensors OUT.safetensors"};
    ag_predictor *predictor = argc == 4 ? ag_model_file_load(argv[1], (ag_assignments){0}, &error) : NULL;
    ag_safetensors *file = predictor ? ag_safetensors_open(argv[2], &error) : NULL;
    bool ok = file && forward(predictor->model, file, argv[3], &error);
    if (!ok)
        fprintf(stderr, "%s\n", error.message);
    ag_safetensors_close(file);
    ag_predictor_free(predictor);
    return ok ? 0 : (int)error.status;
}
