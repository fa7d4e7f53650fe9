#include "tests/train/tiny.h"

#include "base/json.h"
#include "base/memory.h"
#include "train/shipped.h"

#define CONFIG "tests/fixtures/tasks/seld.json"

void tiny_files(void)
{
    static const char *const CLASSES[TINY_CLASSES] = {"bell", "drum", "horn"};
    ag_test_write("tiny.json", ag_test_read(ag_test_project(CONFIG), NULL));
    ag_audio tone = ag_audio_new(1, TOY_RATE_HZ, TOY_RATE_HZ);
    for (int i = 0; i < 4 * TINY_CLASSES; i++) {
        int class_index = i / 4;
        for (int n = 0; n < tone.length; n++)
            tone.samples[n] = sinf(2 * (float)M_PI * (200 + 280 * class_index + 5 * (i % 4)) * n / TOY_RATE_HZ) / 4;
        toy_save(ag_test_path("sounds/%s/%d.wav", CLASSES[class_index], i % 4), &tone);
    }
    ag_audio_free(&tone);
    unsetenv("AMBIGRAD_DATA");
}

void tiny_read(ag_experiment *experiment, const char *assignments)
{
    const char *items[16];
    int count = 0;
    char *rest = ag_test_keep(ag_string("%s", assignments));
    while (rest && *rest)
        items[count++] = strsep(&rest, " ");
    ag_error error;
    *experiment = (ag_experiment){0};
    cr_assert(ag_experiment_read(experiment, ag_test_project(CONFIG), (ag_assignments){items, count}, &error), "%s",
              error.message);
}

void tiny_open(ag_experiment *experiment, const char *assignments)
{
    if (!ag_test_exists("sounds"))
        tiny_files();
    tiny_read(experiment, assignments);
    ag_error error;
    ag_loader_options options = {.splits = {true, true, true}, .data_folder = ag_test_path(".")};
    cr_assert(ag_experiment_open(experiment, options, &error) &&
                  ag_experiment_measure_features(experiment, options.progress, &error),
              "%s", error.message);
}

float *tiny_values(const ag_predictor *predictor, int64_t *count)
{
    const ag_parameters *parameters = &predictor->model->parameters;
    ag_text bytes = {0};
    for (int i = 0; i < parameters->count; i++)
        ag_text_append(&bytes, (const char *)parameters->items[i].tensor->data,
                       ag_elements(parameters->items[i].tensor) * sizeof(float));
    *count = (int64_t)(bytes.size / sizeof(float));
    return ag_test_keep(bytes.data);
}

bool tiny_same_weights(const ag_predictor *a, const ag_predictor *b)
{
    int64_t count_a, count_b;
    const void *values_a = tiny_values(a, &count_a), *values_b = tiny_values(b, &count_b);
    return count_a == count_b && memcmp(values_a, values_b, count_a * sizeof(float)) == 0;
}

bool tiny_same_models(const char *name_a, const char *name_b)
{
    ag_error error;
    ag_predictor *a = ag_open_model(ag_test_path("%s", name_a), NULL, (ag_assignments){0}, &error);
    ag_predictor *b = ag_open_model(ag_test_path("%s", name_b), NULL, (ag_assignments){0}, &error);
    cr_assert(a && b, "%s", error.message);
    bool same = tiny_same_weights(a, b);
    ag_predictor_free(a);
    ag_predictor_free(b);
    return same;
}

const cJSON *tiny_log(const char *run, const char *key)
{
    static cJSON *kept; /* stays reachable, so the leak check passes it */
    kept = kept ? kept : cJSON_CreateArray();
    cJSON *lines = cJSON_CreateArray();
    cJSON_AddItemToArray(kept, lines);
    for (const char *text = ag_test_read(ag_test_path("%s/log.jsonl", run), NULL); *text;) {
        const char *end = strchr(text, '\n');
        cr_assert_not_null(end, "the log ends with part of a line");
        ag_error error;
        cJSON *line = ag_json_parse(text, end - text, "the log", &error);
        cr_assert_not_null(line, "%s", error.message);
        cJSON_AddItemToArray(ag_json_get(line, key) ? lines : kept, line);
        text = end + 1;
    }
    return lines;
}

void tiny_damage(const char *name, const void *bytes, size_t size)
{
    size_t file_size;
    char *content = (char *)ag_test_read(name, &file_size), *place = memmem(content, file_size, bytes, size);
    cr_assert_not_null(place);
    *place = (char)~*place;
    ag_test_write_bytes(name, content, file_size);
}
