/* A network as an ONNX file whose batch and time are dynamic. Its inputs have the spec's names, its result is "output".
 */
#pragma once

#include "models/model.h"

/* `metadata` is an object of strings, or NULL. */
bool ag_model_export_onnx(const ag_model *model, const char *path, const cJSON *metadata, ag_error *error);

/* The shape of one input for a batch, when the first input's time axis has this length. */
ag_shape ag_model_input_shape(const ag_model *model, int input, int batch, int length);
