/* Sounds in shoebox rooms, as a random array receives them and as ideal Ambisonics (Heikkinen et al., section 3.2). */
#include "base/memory.h"
#include "data/arrays/array_file.h"
#include "data/arrays/random_arrays.h"
#include "data/mixing/banks.h"
#include "data/mixing/microphone.h"
#include "data/mixing/random_room.h"
#include "data/mixing/render.h"
#include "spatial/ambisonics/diffuse.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/arrays/reception.h"
#include "spatial/signal/level.h"

#include <omp.h>

#define ARRAY_RESPONSE_S 0.004
#define LEAD_IN_S 0.2 /* of sound before the example starts, so that the room is already ringing */
#define FADE_S 0.02   /* a cut edge would be a click that no array could have recorded */
#define ARRAY_TO_WALL_M 1.5
#define SOURCE_TO_WALL_M 0.3
#define SOURCE_TO_ARRAY_M 2.0

typedef struct {
    ag_source base;
    ag_banks banks;
    ag_random_arrays arrays;
    ag_room_ranges rooms;
    ag_range sources, level_db, speed, snr_db, clean_max_gain_db;
    double gain_error_db, position_error_m, clean_share;
    bool noisy;
    const char *head_path;
    ag_array head;
    ag_array_scene *scenes; /* one per array */
    int channels, rate_hz, threads;
    ag_reception *receptions; /* one per thread */
} array_source;

static ag_source *configure(ag_settings settings)
{
    array_source *source = AG_NEW(array_source, 1);
    source->banks = ag_banks_read(settings, false);
    source->arrays = ag_random_arrays_read(ag_settings_section(settings, "arrays"));
    ag_settings events = ag_settings_section(settings, "events"), rooms = ag_settings_section(settings, "rooms");
    source->sources = ag_settings_counts(events, "count", (ag_range){1, 2}, 1, AG_MAX_DIRECTIONS);
    source->level_db = ag_settings_range(events, "level_db", (ag_range){-6, 6}, -100, 100);
    source->speed = ag_settings_range(events, "speed", (ag_range){1, 1}, 0.25, 4);
    ag_range side_m = ag_settings_range(rooms, "side_m", (ag_range){5, 10}, 4, 50);
    source->rooms = (ag_room_ranges){side_m, side_m, side_m,
                                     .rt60_s = ag_settings_range(rooms, "rt60_s", (ag_range){0.3, 0.5}, 0, 1)};
    ag_settings noise = ag_settings_section(settings, "noise");
    source->noisy = ag_settings_has(noise, "snr_db");
    if (source->noisy)
        source->snr_db = ag_settings_range(noise, "snr_db", (ag_range){60, 60}, -60, 200);
    ag_settings arrays = ag_settings_section(settings, "arrays"), clean = ag_settings_section(settings, "clean");
    source->gain_error_db = ag_settings_number(arrays, "gain_error_db", 0, 0, 12);
    source->position_error_m = ag_settings_number(arrays, "position_error_m", 0, 0, 0.02);
    source->clean_share = ag_settings_number(clean, "share", 0, 0, 1);
    source->clean_max_gain_db = ag_settings_range(clean, "max_gain_db", (ag_range){60, 60}, 0, 80);
    source->head_path = ag_settings_string(settings, "hrtf", NULL);
    ag_section root = ag_config_root(settings.shared.config);
    if (ag_config_length(ag_config_list(root, "augment")) > 0)
        ag_config_reject(root, "augment", "acts on Ambisonics, and cannot follow microphone signals; leave it empty");
    return &source->base;
}

static bool open_source(ag_source *base, const ag_data_context *context, ag_paths *classes, ag_error *error)
{
    (void)classes;
    array_source *source = (array_source *)base;
    source->channels = ag_order_channels(context->order);
    source->rate_hz = context->rate_hz;
    if (!ag_banks_open(&source->banks, base, context, error))
        return false;
    if (source->head_path && context->split == AG_TEST) {
        char *path = ag_path_join(context->folder, source->head_path);
        bool found = ag_head_open(&source->head, path, error);
        free(path);
        if (!found)
            return false;
    }
    if (!ag_random_arrays_open(&source->arrays, context, error))
        return false;
    source->scenes = AG_NEW(ag_array_scene, source->arrays.count);
    for (int index = 0; index < source->arrays.count; index++)
        source->scenes[index] =
            (ag_array_scene){&source->arrays.items[index], source->head.table ? &source->head : NULL};
    source->threads = omp_get_max_threads();
    source->receptions = AG_NEW(ag_reception, source->threads);
    return true;
}

/* Image sources all have the same sign, so they would sum a clip's DC offset into a large constant pressure. */
static void remove_offset(ag_audio *sound)
{
    double pole = exp(-2 * M_PI * 30 / sound->rate_hz), last_in = sound->samples[0], out = 0;
    for (int64_t at = 0; at < sound->length; at++) {
        out = sound->samples[at] - last_in + pole * out;
        last_in = sound->samples[at];
        sound->samples[at] = fabs(out) > 1e-15 ? (float)out : 0;
    }
}

static bool add_source(const array_source *source, ag_example *example, ag_reception *reception, const ag_room *room,
                       ag_vec3 array_m, const ag_draw *draw, ag_error *error)
{
    ag_scratch *scratch = draw->scratch;
    int64_t lead_in = (int64_t)(LEAD_IN_S * source->rate_hz);
    ag_cut_options cut = {example->audio.length + lead_in, ag_draw_number(source->speed, draw->random),
                          AG_ACTIVITY_RANGE_DB};
    const ag_sounds *sounds = ag_banks_pick(&source->banks, draw->random);
    if (!ag_sounds_cut(sounds, ag_sounds_pick(sounds, -1, draw->random), cut, &scratch->sound, draw, error))
        return false;
    ag_audio *sound = &scratch->sound.audio;
    remove_offset(sound);
    ag_vec3 place;
    do
        place = ag_draw_place(room, SOURCE_TO_WALL_M, draw->random);
    while (ag_vec3_length(ag_vec3_sub(place, array_m)) < SOURCE_TO_ARRAY_M);

    int64_t length = (int64_t)(room->rt60_s[0] * source->rate_hz) + reception->taps + 1;
    ag_scratch_audio *spare = scratch->spare;
    ag_audio *received = &spare[0].audio, *ideal = &spare[1].audio;
    ag_audio_reshape_silent(received, &spare[0].capacity, example->audio.channels, length, source->rate_hz);
    ag_audio_reshape_silent(ideal, &spare[1].capacity, source->channels, length, source->rate_hz);
    example->directions[example->direction_count++] =
        ag_receive_in_room(received, ideal, reception, room, place, array_m);
    double rms =
        sqrt(ag_energy(sound->samples, sound->length) / (double)sound->length * ag_energy(ideal->samples, length));
    float gain = (float)(0.05 * pow(10, ag_draw_number(source->level_db, draw->random) / 20) / fmax(rms, 1e-12));
    int64_t start = AG_MIN(0, example->audio.length - sound->length);
    scratch->convolver = scratch->convolver ? scratch->convolver : ag_convolver_new();
    ag_convolve_add(scratch->convolver, &example->audio, start, sound->samples, sound->length, received, gain);
    ag_convolve_add(scratch->convolver, &example->target, start, sound->samples, sound->length, ideal, gain);
    return true;
}

static void fade_edges(ag_audio *audio)
{
    int64_t length = AG_MIN((int64_t)(FADE_S * audio->rate_hz), audio->length / 4);
    for (int64_t at = 0; at < length; at++) {
        float gain = (float)(0.5 - 0.5 * cos(M_PI * (double)at / (double)length));
        for (int channel = 0; channel < audio->channels; channel++) {
            ag_audio_channel(audio, channel)[at] *= gain;
            ag_audio_channel(audio, channel)[audio->length - 1 - at] *= gain;
        }
    }
}

static void add_microphone_noise(ag_example *example, double snr_db, ag_random *random)
{
    ag_audio all = {example->audio.samples, 1, example->audio.channels * example->audio.length, example->audio.rate_hz};
    ag_add_diffuse_noise(&all, sqrt(ag_energy(all.samples, all.length) / (double)all.length) * pow(10, -snr_db / 20), 0,
                         random);
    ag_example_note(example, "snr_db", snr_db);
}

static void misplace_microphones(ag_array *array, double deviation_m, ag_random *random)
{
    for (ag_vec3 *place = array->positions_m; place < array->positions_m + array->microphones; place++) {
        place->x += deviation_m * ag_random_normal(random);
        place->y += deviation_m * ag_random_normal(random);
        place->z += deviation_m * ag_random_normal(random);
    }
}

static bool make(const ag_source *base, ag_example *example, const ag_draw *draw, ag_error *error)
{
    const array_source *source = (const array_source *)base;
    const ag_array_scene *scene = example->detail = &source->scenes[draw->index % source->arrays.count];
    ag_reception *reception = &source->receptions[omp_get_thread_num()];
    bool clean = source->clean_share > 0 && ag_random_uniform(draw->random, 0, 1) < source->clean_share;
    if (clean)
        ag_example_note(example, AG_ARRAY_MAX_GAIN, ag_draw_number(source->clean_max_gain_db, draw->random));
    ag_array actual = *scene->array; /* the encoders know only the nominal one */
    if (!clean && source->position_error_m > 0)
        misplace_microphones(&actual, source->position_error_m, draw->random);
    ag_reception_set(reception, &actual, ARRAY_RESPONSE_S, source->rate_hz);
    ag_audio_reshape_silent(&example->audio, &example->audio_capacity, scene->array->microphones, base->length,
                            source->rate_hz);
    ag_audio_reshape_silent(&example->target, &example->target_capacity, source->channels, base->length,
                            source->rate_hz);
    ag_room room = ag_draw_room(&source->rooms, draw->random);
    ag_vec3 array_m = ag_draw_place(&room, ARRAY_TO_WALL_M, draw->random);
    for (int left = ag_draw_count(source->sources, draw->random); left > 0; left--)
        if (!add_source(source, example, reception, &room, array_m, draw, error))
            return false;
    if (!clean && source->gain_error_db > 0)
        ag_spoil_capsules(&example->audio, source->gain_error_db * M_LN10 / 20, draw->random);
    if (!clean && source->noisy)
        add_microphone_noise(example, ag_draw_number(source->snr_db, draw->random), draw->random);
    fade_edges(&example->audio);
    fade_edges(&example->target);
    ag_example_note(example, "rt60_s", room.rt60_s[0]);
    return true;
}

static void free_source(ag_source *base)
{
    array_source *source = (array_source *)base;
    for (int thread = 0; thread < source->threads; thread++)
        ag_reception_free(&source->receptions[thread]);
    free(source->receptions);
    free(source->scenes);
    ag_array_close(&source->head);
    ag_random_arrays_free(&source->arrays);
    ag_banks_free(&source->banks);
    free(source);
}

const ag_source_kind AG_ARRAYS_SOURCE = {
    .name = "arrays", .configure = configure, .open = open_source, .make = make, .free = free_source};
