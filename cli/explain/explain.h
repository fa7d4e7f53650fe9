/* What `ambigrad explain` shows for a task. Each is one file here and one line in cli/commands/explain.c, which also
 * declares the options. The picture's path has been checked. */
#pragma once

#include "cli/command.h"
#include "infer/predictor.h"

bool ag_explain_doa(ag_call *call, ag_predictor *predictor, ag_error *error);
bool ag_explain_encoding(ag_call *call, ag_predictor *predictor, ag_error *error);
