#include "train/import.h"

#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"

#include <string.h>

#define MEAN "features.mean"
#define DEVIATION "features.deviation"
#define BATCH_COUNTER "num_batches_tracked"

void ag_import_check_keys(ag_section root)
{
    if (!ag_config_has(root, "import"))
        return;
    ag_section section = ag_config_section(root, "import"), names = ag_config_section(section, "names");
    for (const cJSON *entry = names.node ? names.node->child : NULL; entry; entry = entry->next)
        if (!cJSON_IsString(entry))
            ag_config_reject(section, "names", "must map the start of a name to another, but \"%s\" maps to no string",
                             entry->string);
    ag_config_ignore(section, "names");
    ag_section ignored = ag_config_list(section, "ignore");
    for (int i = 0; i < ag_config_length(ignored); i++)
        ag_config_string_item(ignored, i);
}

static bool starts_with(const char *name, const char *start)
{
    return strncmp(name, start, strlen(start)) == 0;
}

/* The longest start that the map knows is replaced. */
static char *our_name(const cJSON *section, const char *name)
{
    const cJSON *names = ag_json_get(section, "names"), *best = NULL;
    for (const cJSON *entry = names ? names->child : NULL; entry; entry = entry->next)
        if (starts_with(name, entry->string) && (!best || strlen(entry->string) > strlen(best->string)))
            best = entry;
    return best ? ag_string("%s%s", best->valuestring, name + strlen(best->string)) : ag_string("%s", name);
}

static bool is_no_weight(const cJSON *section, const char *name)
{
    const cJSON *ignored = ag_json_get(section, "ignore");
    for (const cJSON *entry = ignored ? ignored->child : NULL; entry; entry = entry->next)
        if (starts_with(name, entry->valuestring))
            return true;
    const char *last_part = strrchr(name, '.');
    return strcmp(last_part ? last_part + 1 : name, BATCH_COUNTER) == 0 || strcmp(name, MEAN) == 0 ||
           strcmp(name, DEVIATION) == 0;
}

/* Finds, for each of our tensors, its name in the file. *spare is the first of the file's that none of ours takes. */
static bool match_names(const char **sources, const char **spare, const ag_predictor *predictor,
                        const ag_safetensors *file, ag_error *error)
{
    const cJSON *section = ag_json_get(ag_config_root(predictor->config).node, "import");
    const ag_parameters *parameters = &predictor->model->parameters;
    for (int i = 0; i < file->count; i++) {
        const char *name = file->tensors[i].name;
        if (is_no_weight(section, name))
            continue;
        char *mapped = our_name(section, name);
        int found = 0;
        while (found < parameters->count && strcmp(parameters->items[found].name, mapped) != 0)
            found++;
        free(mapped);
        if (found == parameters->count)
            *spare = *spare ? *spare : name;
        else if (sources[found])
            return ag_fail(error, "%s: import.names maps both \"%s\" and \"%s\" to \"%s\"", file->name, sources[found],
                           name, parameters->items[found].name);
        else
            sources[found] = name;
    }
    return true;
}

static bool fail_on_missing(const ag_predictor *predictor, const ag_safetensors *file, const char *name,
                            const char *spare, ag_error *error)
{
    const cJSON *names = ag_json_get(ag_json_get(ag_config_root(predictor->config).node, "import"), "names");
    const cJSON *best = NULL;
    ag_text text = {0};
    ag_text_add(&text, "%s lacks the tensor \"%s\"", file->name, name);
    for (const cJSON *entry = names ? names->child : NULL; entry; entry = entry->next)
        if (starts_with(name, entry->valuestring) && (!best || strlen(entry->valuestring) > strlen(best->valuestring)))
            best = entry;
    if (best)
        ag_text_add(&text, ", or \"%s%s\" as import.names has it", best->string, name + strlen(best->valuestring));
    if (spare)
        ag_text_add(&text, "; it has \"%s\" to spare, so check import.names", spare);
    ag_fail(error, "%s", text.data);
    free(text.data);
    return false;
}

static bool read_statistics(ag_predictor *predictor, const ag_safetensors *file, ag_error *error)
{
    if (predictor->mean || !ag_predictor_statistics_width(predictor))
        return true;
    if (!ag_safetensors_find(file, MEAN))
        return ag_predictor_read_statistics(predictor, file->metadata, file->name, error);
    ag_feature_layout layout = ag_features_layout(predictor->features);
    ag_shape shape = AG_SHAPE(layout.bands, layout.channels);
    ag_tensor *mean = ag_tensor_create(shape, false), *deviation = ag_tensor_create(shape, false);
    bool ok = ag_safetensors_read(file, MEAN, mean, error) && ag_safetensors_read(file, DEVIATION, deviation, error);
    for (int64_t i = 0; ok && i < ag_elements(deviation); i++)
        ok = deviation->data[i] > 0 || ag_fail(error, "%s: \"" DEVIATION "\" must be positive", file->name);
    if (ok)
        ag_predictor_set_statistics(predictor, mean->data, deviation->data);
    ag_tensor_free(mean);
    ag_tensor_free(deviation);
    return ok;
}

bool ag_import_weights(ag_predictor *predictor, const char *path, ag_error *error)
{
    ag_safetensors *file = ag_safetensors_open(path, error);
    if (!file)
        return false;
    const ag_parameters *parameters = &predictor->model->parameters;
    const char **sources = AG_NEW(const char *, parameters->count), *spare = NULL;
    bool ok = match_names(sources, &spare, predictor, file, error);
    for (int i = 0; ok && i < parameters->count; i++)
        ok = sources[i] ? ag_safetensors_read(file, sources[i], parameters->items[i].tensor, error)
                        : fail_on_missing(predictor, file, parameters->items[i].name, spare, error);
    if (ok && spare)
        ok = ag_fail(error,
                     "%s: the model has no place for the tensor \"%s\"; mend the config, or list it in "
                     "import.ignore",
                     path, spare);
    ok = ok && read_statistics(predictor, file, error);
    free(sources);
    ag_safetensors_close(file);
    return ok;
}
