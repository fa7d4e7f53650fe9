#include "train/tuning/network.h"

#include "base/json.h"
#include "base/memory.h"
#include "train/run/folder.h"
#include "train/shipped.h"

#include <string.h>

#define SWITCH "network_from_init"

static const char *const SECTIONS[] = {"audio", "features", "model"};

static bool describes_network(const char *assignment)
{
    for (int i = 0; i < AG_COUNT(SECTIONS); i++)
        if (strcspn(assignment, ".=") == strlen(SECTIONS[i]) && !strncmp(assignment, SECTIONS[i], strlen(SECTIONS[i])))
            return true;
    return false;
}

static bool assign(ag_config *config, ag_assignments assignments, bool to_network, ag_error *error)
{
    for (int i = 0; i < assignments.count; i++)
        if (describes_network(assignments.items[i]) == to_network &&
            !ag_config_set(config, assignments.items[i], error))
            return false;
    return true;
}

static ag_predictor *open_source(const ag_config *config, const ag_train_options *options, ag_error *error)
{
    if (options->init)
        return ag_open_model(options->init, NULL, (ag_assignments){0}, error);
    char *checkpoint = ag_path_join(options->folder, AG_RUN_CHECKPOINT);
    ag_predictor *source = NULL;
    if (options->resume && ag_path_exists(checkpoint))
        source = ag_open_model(options->folder, NULL, (ag_assignments){0}, error);
    else
        ag_fail(error, "%s adapts a trained model, so name one, as in --init seld-everyday", ag_config_name(config));
    free(checkpoint);
    return source;
}

static bool take_network(ag_config *config, const ag_train_options *options, ag_error *error)
{
    cJSON *root = ag_config_root(config).node;
    if (!cJSON_IsTrue(ag_json_get(ag_json_get(root, "train"), SWITCH)))
        return true;
    ag_predictor *source = open_source(config, options, error);
    if (!source)
        return false;
    const ag_head *head = ag_head_of(ag_config_root(config));
    bool ok = source->head == head ||
              ag_fail(error, "%s is a model for the task \"%s\", and %s needs one for \"%s\"",
                      ag_config_name(source->config), source->head->name, ag_config_name(config), head->name);
    for (int i = 0; ok && i < AG_COUNT(SECTIONS); i++) {
        const cJSON *section = ag_json_get(ag_config_root(source->config).node, SECTIONS[i]);
        ag_json_put(root, SECTIONS[i], section ? cJSON_Duplicate(section, true) : cJSON_CreateNull());
    }
    ag_predictor_free(source);
    /* These keys follow from `output`, which stays the config's own. */
    cJSON_DeleteItemFromObjectCaseSensitive(ag_json_get(ag_json_get(root, "model"), "band_readout"), "distance");
    cJSON_DeleteItemFromObjectCaseSensitive(ag_json_get(ag_json_get(root, "model"), "branches"), "distance");
    return ok && ag_config_set(config, "train." SWITCH "=false", error);
}

ag_config *ag_load_training_config(const char *name, ag_assignments assignments, const ag_train_options *options,
                                   ag_error *error)
{
    ag_config *config = ag_open_config(name, error);
    if (config && assign(config, assignments, false, error) && take_network(config, options, error) &&
        assign(config, assignments, true, error))
        return config;
    ag_config_free(config);
    return NULL;
}
