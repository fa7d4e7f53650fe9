#include "base/memory.h"
#include "data/store/recordings.h"
#include "tests/support/support.h"

#define LENGTH 70001 /* more than one run of blocks, and no whole number of them */

static ag_error error;
static ag_read_buffer buffer;
static const ag_event EVENT = {.frame = 7, .class_index = 2, .track = 1, .direction = {0, 1, 0}, .distance_m = 1.5};

/* The second recording holds 16-bit values. */
static const char *write_set(ag_audio *audio)
{
    const char *path = ag_test_path("set.h5");
    ag_set_writer *writer = ag_set_writer_new(path, AG_SCENES, NULL, &error);
    for (int index = 0; index < 2; index++) {
        audio[index] = (ag_audio){ag_test_noise(2 * LENGTH, index), 2, LENGTH, 8000};
        for (int i = 0; index == 1 && i < 2 * LENGTH; i++)
            audio[1].samples[i] = roundf(audio[1].samples[i] * 1000) / 32768;
        ag_events events = {(ag_event[]){EVENT}, .count = index};
        cr_assert(ag_set_writer_add(writer, (ag_recording){index ? "second" : "first", .split = index - 1},
                                    &audio[index], &events, &error));
    }
    cr_assert_not(ag_test_exists("set.h5"));
    cr_assert(ag_set_writer_commit(writer, NULL, &error));
    return path;
}

Test(recordings, any_stretch_reads_back_exactly_with_silence_outside)
{
    ag_audio audio[2];
    ag_recordings *set = ag_recordings_open(write_set(audio), &error);
    cr_assert(set->count == 2 && set->class_count == 3 && set->items[0].split == -1 && set->items[1].split == AG_TRAIN);
    ag_random random = ag_random_at(0, 0);
    for (int trial = 0; trial < 20; trial++) {
        int64_t start = trial < 2 ? -5 : ag_random_below(&random, LENGTH + 20000) - 10000;
        ag_audio out = ag_audio_new(2, trial < 2 ? LENGTH + 10 : 1 + ag_random_below(&random, 9000), 8000);
        memset(out.samples, 0x55, 2 * out.length * sizeof(float));
        cr_assert(ag_recordings_read(set, trial % 2, start, &out, &buffer, &error));
        int wrong = 0;
        for (int64_t i = 0; i < 2 * out.length; i++) {
            int64_t at = start + i % out.length;
            wrong +=
                out.samples[i] != (at < 0 || at >= LENGTH ? 0 : audio[trial % 2].samples[i / out.length * LENGTH + at]);
        }
        cr_assert_eq(wrong, 0, "trial %d", trial);
        ag_audio_free(&out);
    }
    size_t size;
    ag_test_read("set.h5", &size);
    cr_assert_lt(size, 2 * LENGTH * (sizeof(float) + sizeof(int16_t)) + 30000, "16-bit audio is stored as such");
    ag_recordings_close(set);
}

Test(recordings, damage_to_samples_labels_or_length_is_named)
{
    ag_audio audio[2];
    size_t size;
    char *bytes = (char *)ag_test_read(write_set(audio), &size);
    cr_assert_null(ag_recordings_open(ag_test_write_bytes("short.h5", bytes, size / 2), &error));
    ag_assert_contains(error.message, "short.h5 is damaged");

    *(char *)memmem(bytes, size, audio[0].samples + 50000, 16) ^= 1;
    *(char *)memmem(bytes, size, (const float[]){7, 2, 1, 0}, 16) ^= 1;
    ag_recordings *set = ag_recordings_open(ag_test_write_bytes("damaged.h5", bytes, size), &error);
    ag_audio out = {ag_test_noise(100, 0), 1, 100, 8000};
    cr_assert(ag_recordings_read(set, 0, 0, &out, &buffer, &error));
    cr_assert_not(ag_recordings_read(set, 0, 49990, &out, &buffer, &error));
    ag_assert_contains(error.message, "damaged.h5 is damaged: the samples of \"first\"");
    cr_assert_not(ag_recordings_read_events(set, 1, 0, 10, &(ag_events){0}, &buffer, &error));
    ag_assert_contains(error.message, "the labels of \"second\"");
    ag_recordings_close(set);
}

Test(recordings, the_fixture_of_version_1_opens)
{
    ag_recordings *set = ag_recordings_open(ag_test_project("tests/fixtures/scenes-v1.h5"), &error);
    cr_assert_not_null(set, "%s", error.message);
    cr_assert(set->kind == AG_SCENES && set->count == 2 && set->rate_hz == 1000 && set->channels == 4);
    cr_assert_str_eq(set->items[0].name, "dev-test/fold2_room1_mix001");
    cr_assert_eq(set->items[0].split, AG_TEST);
    for (int index = 0; index < 2; index++) { /* W is a ramp: 16-bit in the second, and a third of that in the first */
        ag_audio out = {ag_test_noise(4, 0), 1, 4, 1000};
        cr_assert(ag_recordings_read(set, index, 100, &out, &buffer, &error), "%s", error.message);
        ag_assert_close(out.samples[3], 103.0 / 256 / (index ? 1 : 3), 1e-7);
    }
    ag_events events = {0};
    cr_assert(ag_recordings_read_events(set, 0, 1, 1, &events, &buffer, &error));
    cr_assert(events.count == 1 && events.items[0].frame == 0 && events.items[0].class_index == 2);
    ag_assert_close(ag_azimuth_deg(events.items[0].direction), 90, 1e-4);
    ag_events_free(&events);
    ag_recordings_close(set);
}
