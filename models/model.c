#include "models/model.h"

#include "autograd/views.h"
#include "base/limits.h"
#include "base/memory.h"
#include "base/text.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#define TRAINING_BYTES_PER_WEIGHT 16 /* its value, its gradient and two moments */

/* X(name) stands for the ag_name_family of a name.c in this folder or below. The first is the default. */
/* clang-format off */
#define FAMILIES(X) \
    X(crnn) \
    X(beam_attention) \
    X(cross_attention) \
    X(blend) \
    X(demucs) \
    X(rd3net) \
    X(votes)
/* clang-format on */

#define DECLARE(name) extern const ag_family ag_##name##_family;
#define ADDRESS(name) &ag_##name##_family,
FAMILIES(DECLARE)
static const ag_family *const TABLE[] = {FAMILIES(ADDRESS)};

static const ag_family *read_family(ag_section section)
{
    const char *names[AG_COUNT(TABLE) + 1] = {0};
    for (int i = 0; i < AG_COUNT(TABLE); i++)
        names[i] = TABLE[i]->name;
    return TABLE[ag_config_choice(section, "family", names)];
}

const ag_family *ag_family_for(ag_section section, const char *const *front_ends, const char *reason)
{
    const ag_family *first = NULL, *chosen = NULL;
    ag_text names = {0};
    for (; *front_ends; front_ends++)
        for (int i = 0; i < AG_COUNT(TABLE); i++) {
            if (!TABLE[i]->front_end || strcmp(TABLE[i]->front_end, *front_ends) != 0)
                continue;
            ag_text_add(&names, "%s\"%s\"", first ? " or " : "", TABLE[i]->name);
            first = first ? first : TABLE[i];
            if (strcmp(ag_config_string(section, "family", first->name), TABLE[i]->name) == 0)
                chosen = TABLE[i];
        }
    if (!chosen)
        ag_config_reject(section, "family", "must be %s %s", names.data, reason);
    free(names.data);
    return chosen ? chosen : first;
}

ag_model *ag_model_create(ag_section section, const ag_model_spec *spec, ag_error *error)
{
    assert(spec->input_count >= 1 && spec->input_count <= AG_MAX_MODEL_INPUTS);
    const ag_family *family = read_family(section);
    if (!ag_config_ok(section, error))
        return NULL;
    ag_model *model = AG_NEW(ag_model, 1);
    *model = (ag_model){.family = family,
                        .spec = *spec,
                        .parameters = {.seed = spec->seed, .inference = spec->inference},
                        .time_stride = 1,
                        .time_alignment = 1,
                        .shortest_input = 1};
    model->net = ag_model_allocate(model, family->size);
    model->parameters.max_values = (int64_t)ceil(spec->free_bytes / TRAINING_BYTES_PER_WEIGHT);
    model->parameters.causal = ag_config_bool(section, "causal", false);
    if (model->parameters.causal && !family->can_be_causal)
        ag_config_reject(section, "family",
                         "is \"%s\", which looks ahead, but the model is causal; use \"crnn\", "
                         "\"rd3net\" or \"blend\"",
                         family->name);
    family->build(model, section);
    if (model->parameters.values > AG_LIMIT_TENSOR_ELEMENTS)
        ag_config_reject(section, NULL, "has %.1f billion weights, and the most is %.1f; make its layers narrower",
                         (double)model->parameters.values / 1e9, AG_LIMIT_TENSOR_ELEMENTS / 1e9);
    else if (spec->free_bytes > 0 && model->parameters.values > model->parameters.max_values)
        ag_config_reject(section, NULL,
                         "needs %.0f MB of memory for its weights, their gradients and the optimiser "
                         "alone, and %.0f MB are free; make its layers narrower",
                         (double)model->parameters.values * TRAINING_BYTES_PER_WEIGHT / (1 << 20),
                         spec->free_bytes / (1 << 20));
    if (ag_config_finish(section, error))
        return model;
    ag_model_free(model);
    return NULL;
}

void ag_model_free(ag_model *model)
{
    if (!model)
        return;
    ag_parameters_free(&model->parameters);
    for (size_t i = 0; i < model->allocation_count; i++)
        free(model->allocations[i]);
    free((void *)model->allocations);
    free(model);
}

void *ag_model_allocate(ag_model *model, size_t size)
{
    model->allocations = (void **)ag_grow((void *)model->allocations, &model->allocation_capacity,
                                          model->allocation_count + 1, sizeof(void *));
    return model->allocations[model->allocation_count++] = ag_allocate(1, size);
}

void ag_model_add_class_rows(ag_model *model, ag_class_rows rows)
{
    assert(model->class_rows_count < AG_MAX_CLASS_ROWS);
    model->class_rows[model->class_rows_count++] = rows;
}

ag_tensor *ag_model_forward(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs)
{
    ag_mark mark = ag_tape_mark(tape);
    ag_tensor *out = ag_contiguous(tape, model->family->forward(tape, model, inputs));
    ag_release_since(tape, mark, out);
    return out;
}
