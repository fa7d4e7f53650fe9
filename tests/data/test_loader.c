#include "base/memory.h"
#include "tests/data/toy.h"

#include <omp.h>
#include <stdio.h>
#include <sys/stat.h>

#define MIXED "'seconds': 1, 'rooms': {'count': 2, 'reverberation_s': 0}, "
#define HALVES "'train': {'sounds': {'share': [0, 0.5]}}, 'valid': {'sounds': {'share': [0.5, 1]}}"

static ag_error error;

Test(loader, an_example_depends_on_its_index_and_not_on_threads_or_batches)
{
    enum { COUNT = 6, FRAMES = 20, VALUES = FRAMES * 8 * 7 };
    toy_sounds();
    ag_loader *loader = toy_loader(
        MIXED "'sounds': {'path': 'sounds'}, 'events': {'speed': [0.9, 1.1], 'augment': [{'type': 'equalizer'}]}",
        "'augment': [{'type': 'mixing'}, {'type': 'rotation'}, {'type': 'spec_augment'}]");
    ag_config *config = ag_config_parse(
        "{\"fft_size\": 128, \"window_samples\": 128, \"hop_samples\": 100, \"bands\": 8}", "features", &error);
    ag_features *features = ag_features_new(ag_config_root(config), 1, TOY_RATE_HZ, &error);
    cr_assert_not_null(features, "%s", error.message);
    float *together = ag_test_noise(COUNT * VALUES, 1), *alone = ag_test_noise(COUNT * VALUES, 2);
    ag_batch_request request = {
        AG_TRAIN, 1000, COUNT, .augment = true, .features = features, .feature_values = together, .frames = FRAMES};
    omp_set_num_threads(3);
    cr_assert(ag_loader_run(loader, &request, &error));
    omp_set_num_threads(1);
    for (int slot = COUNT - 1; slot >= 0; slot--) {
        request.first = 1000 + slot;
        request.count = 1;
        request.feature_values = alone + slot * VALUES;
        cr_assert(ag_loader_run(loader, &request, &error));
    }
    ag_assert_all_close(together, alone, COUNT * VALUES, 0);
    cr_assert_neq(together[VALUES / 2], together[VALUES + VALUES / 2]);
    ag_loader_free(loader);
    ag_features_free(features);
    ag_config_free(config);
}

static bool same_example(ag_loader *a, ag_loader *b, ag_split split, int64_t index_a, int64_t index_b)
{
    ag_example first = toy_example(a, split, index_a), second = toy_example(b, split, index_b);
    return toy_same_audio(&first.audio, &second.audio);
}

Test(loader, the_seed_changes_endless_training_data_and_no_held_out_scene)
{
    toy_sounds();
    const char *data = MIXED "'sounds': {'path': 'sounds'}, " HALVES;
    ag_loader *one = toy_loader(data, "'seed': 1"), *two = toy_loader(data, "'seed': 2");
    cr_assert_not(same_example(one, two, AG_TRAIN, 3, 3));
    cr_assert(same_example(one, two, AG_VALID, 3, 3));
    cr_assert_eq(ag_loader_split(one, AG_VALID).count, 100);
    cr_assert_eq(ag_loader_split(one, AG_TEST).count, 0, "an undescribed split of the same sounds stays closed");
    ag_loader_free(one);
    ag_loader_free(two);
}

Test(loader, each_pass_over_a_fixed_set_holds_every_scene_once)
{
    toy_sounds();
    ag_loader *loader = toy_loader(MIXED "'sounds': {'path': 'sounds'}, 'train': {'count': 6}", NULL);
    for (int scene = 0; scene < 6; scene++) {
        int found = 0;
        for (int index = 18; index < 24; index++)
            found += same_example(loader, loader, AG_TRAIN, scene, index);
        cr_assert_eq(found, 1);
    }
    ag_loader_free(loader);
}

Test(loader, classes_come_from_folders_prefixes_or_a_list)
{
    static const char *const FILES[] = {"kit/tom_1.wav", "kit/bass_b.wav", "kit/bass_a.wav", "kit/hat_x_y.wav"};
    for (int i = 0; i < AG_COUNT(FILES); i++)
        toy_noise(FILES[i], 1, 0.3, i);
    toy_assert_refused(MIXED "'sounds': {'path': 'kit'}", "group_by");
    ag_loader *loader = toy_loader(MIXED "'sounds': {'path': 'kit', 'group_by': 'prefix'}", NULL);
    ag_loader_facts facts = ag_loader_describe(loader);
    cr_assert(facts.class_count == 3 && strcmp(facts.class_names[1], "hat") == 0);
    ag_loader_free(loader);
    loader = toy_loader(MIXED "'classes': ['tom', 'bass'], 'train': {'sounds': {'path': 'kit', 'exclude': '*_b'}}, "
                              "'sounds': {'group_by': 'prefix'}, 'test': {'sounds': {'path': 'kit', 'include': '*_b'}}",
                        NULL);
    cr_assert_eq(toy_example(loader, AG_TEST, 0).events.items[0].class_index, 1);
    ag_loader_free(loader);
    toy_assert_refused(MIXED "'classes': ['gong'], 'sounds': {'path': 'kit', 'group_by': 'prefix'}", "\"gong\"");
}

Test(loader, splits_that_share_samples_or_a_source_are_refused)
{
    toy_noise("a/dog/17-A.wav", 1, 0.3, 1);
    toy_noise("copied/dog/renamed.wav", 1, 0.3, 1);
    toy_noise("b/dog/17-B.wav", 1, 0.3, 2);
    toy_assert_refused(MIXED "'sounds': {'path': 'a'}, 'test': {'sounds': {'path': 'copied'}}",
                       "has the same samples as dog/renamed");
    ag_loader_free(toy_loader(MIXED "'sounds': {'path': 'a'}, 'valid': {'sounds': {'path': 'b'}}", NULL));
    toy_assert_refused(MIXED "'sounds': {'path': 'a', 'source': '([0-9]+)-'}, 'valid': {'sounds': {'path': 'b'}}",
                       "has the same source as dog/17-B");
}

Test(loader, shares_keep_the_takes_of_a_source_together)
{
    for (int i = 0; i < 12; i++)
        toy_noise(ag_test_path("takes/dog/%d-%c.wav", i / 3, 'A' + i % 3), 1, 0.1, i);
    ag_loader *loader = toy_loader(MIXED "'sounds': {'path': 'takes', 'source': '[0-9]+'}, " HALVES, NULL);
    cr_assert_gt(ag_loader_split(loader, AG_VALID).count, 0);
    ag_loader_free(loader);
    toy_assert_refused(MIXED
                       "'sounds': {'path': 'takes', 'share': [0, 0.75]}, 'valid': {'sounds': {'share': [0.5, 1]}}",
                       "share a recording");
}

Test(loader, wrong_keys_and_paths_are_named)
{
    toy_assert_refused("'test': {'events': {'cuont': 2}}", "did you mean \"count\"");
    toy_assert_refused("'sounds': {'path': 'nowhere'}", "nowhere");
    toy_assert_refused("'seconds': 1", "names no sounds for the train split");
    toy_assert_refused("'events': {'augment': [{'type': 'mixing'}]}", "data.events.augment");
    toy_noise("stereo/a.wav", 2, 0.3, 1);
    ag_test_write("stereo/a.csv", "0,0,0,0,0\n");
    toy_assert_refused("'type': 'stored', 'scenes': {'path': 'stereo'}", "a.wav has 2 channels");
}

static ino_t packed_inode(void)
{
    ag_loader_free(toy_loader(MIXED "'sounds': {'path': 'sounds'}", NULL));
    return strtoull(ag_test_shell("stat -c %%i cache/sounds-*.h5").out, NULL, 10);
}

Test(loader, a_folder_is_packed_once_and_again_when_it_changes)
{
    setenv("AMBIGRAD_CACHE", ag_test_path("cache"), 1);
    toy_noise("sounds/dog/a.wav", 1, 0.3, 1);
    ino_t first = packed_inode();
    cr_assert_eq(packed_inode(), first);
    toy_noise("sounds/dog/a.wav", 1, 0.4, 2);
    cr_assert_neq(packed_inode(), first);
    cr_assert_eq(ag_test_count_files("sounds"), 1, "nothing is written beside the data");
    cr_assert_eq(ag_test_count_files("cache"), 4, "sounds and rooms, with their locks");
}

/* Every sample of frame f is (f + 1) / 64, and the frame's label has class f. */
static void write_counting_scene(const char *name, int frames)
{
    ag_audio audio = ag_audio_new(4, frames * TOY_FRAME, TOY_RATE_HZ);
    char rows[1000] = "";
    for (int frame = 0; frame < frames; frame++) {
        for (int i = frame * TOY_FRAME; i < (frame + 1) * TOY_FRAME; i++)
            audio.samples[i] = ag_audio_channel(&audio, 3)[i] = (float)(frame + 1) / 64;
        snprintf(rows + strlen(rows), sizeof rows - strlen(rows), "%d,%d,0,0,0\n", frame, frame);
    }
    toy_save(ag_test_path("set/foa_dev/%s.wav", name), &audio);
    ag_test_write(ag_test_path("set/metadata_dev/%s.csv", name), rows);
    ag_audio_free(&audio);
}

Test(loader, stored_scenes_are_cropped_with_their_labels_for_training_and_come_whole_otherwise)
{
    write_counting_scene("fold1_room1_mix001", 8);
    write_counting_scene("fold2_room1_mix001", 3);
    write_counting_scene("fold3_room1_mix001", 12);
    ag_loader *loader = toy_loader("'type': 'stored', 'seconds': 0.47, 'scenes': {'path': 'set'}, "
                                   "'train': {'scenes': {'folds': [1, 2]}}, 'test': {'scenes': {'folds': 3}}",
                                   NULL);
    cr_assert_eq(ag_loader_describe(loader).class_count, 12);
    bool started_at[4] = {false}, padded = false;
    ag_loader_prefetch(loader, AG_TRAIN, 0, 40);
    for (int index = 0; index < 40; index++) {
        ag_example crop = toy_example(loader, AG_TRAIN, index);
        cr_assert_eq(crop.audio.length, 940);
        for (size_t i = 0; i < crop.events.count; i++)
            cr_assert_eq(crop.audio.samples[crop.events.items[i].frame * TOY_FRAME] * 64,
                         crop.events.items[i].class_index + 1);
        started_at[crop.events.items[0].class_index] = true;
        padded |= crop.events.count == 3 && crop.audio.samples[939] == 0;
    }
    cr_assert(started_at[0] && started_at[3] && padded);
    ag_example whole = toy_example(loader, AG_TEST, 0);
    cr_assert(ag_loader_split(loader, AG_TEST).count == 1 && whole.events.count == 12 && whole.audio.length == 2400);
    cr_assert_str_eq(whole.name, "fold3_room1_mix001");
    ag_loader_free(loader);
}

Test(loader, a_packed_set_at_another_rate_is_resampled)
{
    const char *data = ag_test_keep(ag_string("'type': 'stored', 'scenes': {'path': '%s'}, 'test': {}",
                                              ag_test_project("tests/fixtures/scenes-v1.h5")));
    ag_loader *loader = toy_loader(data, NULL);
    ag_example example = toy_example(loader, AG_TEST, 0);
    cr_assert(example.audio.length == 400 && example.events.count == 2);
    ag_assert_close(example.audio.samples[200], 100.0 / 256 / 3, 1e-3);
    ag_loader_free(loader);
}
