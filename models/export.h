/* Exports a network to ONNX, with dynamic batch and time. Inputs have the spec's names; the result is "output". A
 * causal network also takes "state_0", "state_1" and so on, and gives "next_state_0" and so on. */
#pragma once

#include "autograd/onnx.h"
#include "models/model.h"

/* `metadata` is an object of strings, or NULL. `wrapper` is NULL for the network alone. */
bool ag_model_export_onnx(const ag_model *model, const char *path, const cJSON *metadata,
                          const ag_onnx_wrapper *wrapper, ag_error *error);

/* Adds the fields `inputs`, `outputs` and `frames_per_output`. */
void ag_model_describe_spec(cJSON *object, const ag_model_spec *spec);

/* The shape of one input for a batch, when the first input's time axis has this length. */
ag_shape ag_model_input_shape(const ag_model *model, int input, int batch, int length);
