/* `explain` for a model of the `encoding` task. */
#pragma once

#include "cli/command.h"
#include "infer/predictor.h"

/* Draws the model's attention over the sphere, for the whole of IN as recorded by --array, to --output. */
bool ag_explain_attention(ag_call *call, const ag_predictor *predictor, ag_error *error);
