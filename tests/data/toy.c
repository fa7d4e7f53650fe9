#include "tests/data/toy.h"

#include "base/memory.h"
#include "base/path.h"
#include "data/files/audio_writer.h"

void toy_save(const char *name, const ag_audio *audio)
{
    ag_error error;
    const char *path = ag_test_path("%s", name);
    cr_assert(ag_make_folder(ag_test_keep(ag_path_folder(path)), &error) && ag_audio_save(audio, path, &error), "%s",
              error.message);
}

void toy_noise(const char *name, int channels, double seconds, uint64_t seed)
{
    ag_audio audio = ag_audio_new(channels, lrint(seconds * TOY_RATE_HZ), TOY_RATE_HZ);
    const float *noise = ag_test_noise(audio.length, seed);
    for (int64_t i = 0; i < audio.length; i++)
        audio.samples[i] = ag_audio_channel(&audio, channels - 1)[i] = noise[i] / 8;
    toy_save(name, &audio);
    ag_audio_free(&audio);
}

void toy_sounds(void)
{
    static const char *const CLASSES[] = {"bell", "drum", "horn"};
    for (int i = 0; i < 12; i++)
        toy_noise(ag_test_path("sounds/%s/%d.wav", CLASSES[i / 4], i % 4), 1, 1, i);
}

ag_loader *toy_try_loader(const char *data, const char *rest, ag_error *error)
{
    static ag_config *configs[64]; /* a loader borrows its config */
    static int count;
    char *text = ag_test_keep(
        ag_string("{'audio': {'rate': %d}, 'data': {%s}%s%s}", TOY_RATE_HZ, data, rest ? ", " : "", rest ? rest : ""));
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    ag_config *config = configs[count++] = ag_config_parse(text, "toy.json", error);
    cr_assert_not_null(config, "%s", error->message);
    ag_loader *loader = ag_loader_new(ag_config_root(configs[count - 1]), error);
    ag_loader_options options = {.splits = {true, true, true}, .data_folder = ag_test_path(".")};
    if (loader && ag_loader_open(loader, &options, error))
        return loader;
    ag_loader_free(loader);
    return NULL;
}

ag_loader *toy_loader(const char *data, const char *rest)
{
    ag_error error;
    ag_loader *loader = toy_try_loader(data, rest, &error);
    cr_assert_not_null(loader, "%s", error.message);
    return loader;
}

void toy_assert_refused(const char *data, const char *message)
{
    ag_error error;
    cr_assert_null(toy_try_loader(data, NULL, &error), "%s was accepted", data);
    cr_assert_eq(error.status, AG_BAD_INPUT);
    ag_assert_contains(error.message, message);
}

static void *kept_copy(const void *bytes, size_t size)
{
    void *copy = ag_test_keep(ag_allocate(size, 1));
    return size > 0 ? memcpy(copy, bytes, size) : copy;
}

static bool keep_example(void *context, int slot, int thread, const ag_example *example, ag_error *error)
{
    (void)slot, (void)thread, (void)error;
    ag_example *copy = context;
    *copy = *example;
    copy->audio.samples =
        kept_copy(example->audio.samples, example->audio.channels * example->audio.length * sizeof(float));
    copy->events.items = kept_copy(example->events.items, example->events.count * sizeof(ag_event));
    return true;
}

ag_example toy_example(ag_loader *loader, ag_split split, int64_t index)
{
    ag_example copy;
    ag_error error;
    ag_batch_request request = {split,           index, 1, .augment = true, .serial = true, .sink = keep_example,
                                .context = &copy};
    cr_assert(ag_loader_run(loader, &request, &error), "%s", error.message);
    return copy;
}

bool toy_same_audio(const ag_audio *a, const ag_audio *b)
{
    bool same = a->channels == b->channels && a->length == b->length;
    for (int64_t i = 0; same && i < a->channels * a->length; i++)
        same = a->samples[i] == b->samples[i];
    return same;
}

static double frame_product(const ag_audio *audio, int a, int b, int frame)
{
    double sum = 0;
    for (int i = frame * TOY_FRAME; i < (frame + 1) * TOY_FRAME; i++)
        sum += ag_audio_channel(audio, a)[i] * ag_audio_channel(audio, b)[i];
    return sum;
}

ag_vec3 toy_heard_direction(const ag_audio *field, int frame)
{
    return (ag_vec3){frame_product(field, 0, 3, frame), frame_product(field, 0, 1, frame),
                     frame_product(field, 0, 2, frame)};
}

double toy_frame_rms(const ag_audio *audio, int channel, int frame)
{
    return sqrt(frame_product(audio, channel, channel, frame) * AG_LABEL_FRAMES_PER_SECOND / TOY_RATE_HZ);
}
