#include "base/memory.h"
#include "tests/train/tiny.h"
#include "train/shipped.h"

#define IMPORT "import tiny.json theirs -o model --set 'import.names={\"net.\": \"\", \"net.fc.\": \"output.\"}' "

static ag_experiment source;
static ag_stored_tensor tensors[32];
static int count;

/* The tiny network as another program might name it, with room for further tensors. */
static void set_up(void)
{
    tiny_files();
    tiny_read(&source, "seed=9");
    const ag_parameters *parameters = &source.predictor->model->parameters;
    for (; count < parameters->count; count++) {
        const char *name = parameters->items[count].name;
        name = ag_test_keep(strstr(name, "output.") ? ag_string("net.fc.%s", name + 7) : ag_string("net.%s", name));
        tensors[count] = ag_stored_tensor_of(name, parameters->items[count].tensor);
    }
}

static void tear_down(void)
{
    ag_experiment_free(&source);
}

TestSuite(import, .init = set_up, .fini = tear_down);

static void save(int tensor_count)
{
    cr_assert(ag_safetensors_write(ag_test_path("theirs"), tensors, tensor_count, NULL, &(ag_error){0}));
}

static ag_predictor *imported(void)
{
    ag_error error;
    ag_predictor *predictor = ag_open_model(ag_test_path("model"), NULL, (ag_assignments){0}, &error);
    cr_assert_not_null(predictor, "%s", error.message);
    cr_assert(tiny_same_weights(predictor, source.predictor));
    return predictor;
}

Test(import, statistics_come_from_the_data_or_the_file_or_are_said_to_be_missing)
{
    enum { WIDTH = 8 * 7 };
    tensors[count] = (ag_stored_tensor){"net.blocks.0.0.norm.num_batches_tracked", "I64", {0}, &(int64_t){7}, 8};
    save(count + 1);
    ag_assert_contains(ag_test_run_ok(IMPORT).err, "without feature statistics");

    ag_experiment measured;
    tiny_open(&measured, "");
    ag_test_run_ok(IMPORT "--statistics");
    ag_predictor *predictor = imported();
    ag_assert_all_close(predictor->deviation, measured.predictor->deviation, WIDTH, 0);
    ag_predictor_free(predictor);

    const float *mean = ag_test_noise(WIDTH, 1);
    tensors[count] = (ag_stored_tensor){"features.mean", "F32", AG_SHAPE(8, 7), mean, WIDTH * sizeof(float)};
    tensors[count + 1] = tensors[count];
    tensors[count + 1].name = "features.deviation";
    tensors[count + 1].bytes = measured.predictor->deviation;
    save(count + 2);
    ag_test_run_ok(IMPORT);
    predictor = imported();
    ag_assert_all_close(predictor->mean, mean, WIDTH, 0);
    ag_predictor_free(predictor);
    ag_experiment_free(&measured);
}

Test(import, a_missing_misshapen_or_spare_tensor_is_named)
{
    save(count - 1);
    ag_test_run_refused("lacks the tensor \"output.bias\", or \"net.fc.bias\"", IMPORT);
    tensors[count] = tensors[0];
    tensors[count].name = "net.extra";
    save(count + 1);
    ag_test_run_refused("\"net.fc.weight\" has the shape [9, 16], but the model needs [18, 16]",
                        IMPORT "--set output.tracks=2");
    ag_test_run_refused("no place for the tensor \"net.extra\"", IMPORT);
    cr_assert_not(ag_test_exists("model"));
    ag_test_run_ok(IMPORT "--set 'import.ignore=[\"net.ex\"]'");
}
