/* Mixtures of a few static sources that sound throughout, in free field or in a room (Lluís et al. 2023, section 4).
 * data/sources/separation.h describes the examples. */
#include "data/sources/separation.h"

#include "base/memory.h"
#include "data/mixing/banks.h"
#include "data/mixing/noise.h"
#include "data/mixing/render.h"
#include "data/mixing/rooms.h"
#include "spatial/ambisonics/diffuse.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/rooms/direct_sound.h"
#include "spatial/rooms/room.h"
#include "spatial/signal/channel_matrix.h"
#include "spatial/signal/level.h"

#include <string.h>

enum { PICK_ATTEMPTS = 500 };
typedef enum { ANY_SOUNDS, DIFFERENT_STEMS, ONE_SONG } pick_rule;
static const double QUIETEST_STEM_DB = -30; /* against its own loudest 100 ms: a quieter stretch is a pause */
static const double USUAL_RMS = 0.05;

typedef struct {
    ag_source base;
    ag_banks banks;
    ag_rooms rooms;
    ag_noise noise;
    pick_rule pick;
    ag_range count, level_db, speed;
    bool normalize, direct_target;
    double apart_deg, jitter_deg, aim_error_deg, silenced, steady, room_probability;
    int selectivity_count, order, rate_hz;
} separation_source;

static ag_source *configure(ag_settings settings)
{
    static const char *const PICKS[] = {"any", "stems", "song", NULL}, *const TARGETS[] = {"dry", "direct", NULL};
    separation_source *source = AG_NEW(separation_source, 1);
    source->banks = ag_banks_read(settings, false);
    ag_settings sources = ag_settings_section(settings, "sources");
    source->pick = (pick_rule)ag_settings_choice(sources, "pick", PICKS);
    source->count = ag_settings_counts(sources, "count", (ag_range){1, 4}, 1, AG_SEPARATION_MAX_SOURCES);
    source->normalize = ag_settings_bool(sources, "normalize", true);
    source->level_db = ag_settings_range(sources, "level_db", (ag_range){0, 0}, -100, 100);
    source->speed = ag_settings_range(sources, "speed", (ag_range){1, 1}, 0.25, 4);
    source->apart_deg = ag_settings_number(sources, "apart_deg", 5, 0, 60);
    source->jitter_deg = ag_settings_number(sources, "jitter_deg", 2.5, 0, 90);
    source->aim_error_deg = ag_settings_number(sources, "aim_error_deg", 0, 0, 90);
    source->direct_target = ag_settings_choice(sources, "target", TARGETS) == 1;
    source->silenced = ag_settings_number(sources, "silenced", 0.3, 0, 1);
    source->steady = ag_settings_number(sources, "steady", 0, 0, 1);
    source->noise = ag_noise_read(ag_settings_section(settings, "noise"), 0, (ag_range){20, 40});
    source->selectivity_count = ag_settings_int(settings, "selectivity_count", 50, 0, INT32_MAX);
    ag_settings rooms = ag_settings_section(settings, "rooms");
    source->room_probability = ag_settings_number(rooms, "probability", 0, 0, 1);
    source->rooms = ag_rooms_read(rooms);
    return &source->base;
}

static bool open_banks(ag_source *base, const ag_data_context *context, ag_paths *classes, ag_error *error)
{
    (void)classes;
    separation_source *source = (separation_source *)base;
    source->order = context->order;
    source->rate_hz = context->rate_hz;
    ag_noise_open(&source->noise, context);
    return ag_banks_open(&source->banks, base, context, error) &&
           (source->room_probability == 0 || ag_rooms_open(&source->rooms, context, error));
}

/* What has been drawn of one mixture so far. */
typedef struct {
    const separation_source *source;
    ag_example *example;
    const ag_draw *draw;
    const ag_sounds *bank;
    int song, room;       /* -1 for none */
    double song_position; /* from 0 to 1 */
    bool steady;
    int count;
    const char *names[AG_SEPARATION_MAX_SOURCES];
} mixture;

static bool is_taken(const mixture *mix, const char *name)
{
    bool by_stem = mix->source->pick != ANY_SOUNDS;
    for (int i = 0; i < mix->count; i++)
        if (strcmp(by_stem ? ag_path_name(mix->names[i]) : mix->names[i], by_stem ? ag_path_name(name) : name) == 0)
            return true;
    return by_stem && strcmp(ag_path_name(name), "mixture") == 0;
}

/* A sound that the mixture does not hold yet. */
static bool pick_sound(mixture *mix, int *position, ag_error *error)
{
    const separation_source *source = mix->source;
    for (int attempt = 0; attempt < PICK_ATTEMPTS; attempt++) {
        if (mix->song < 0)
            mix->bank = ag_banks_draw(&source->banks, mix->draw->random);
        *position = ag_sounds_pick(mix->bank, mix->song, mix->draw->random);
        mix->names[mix->count] = ag_selected(&mix->bank->selection, *position)->name;
        if (!is_taken(mix, mix->names[mix->count]))
            return true;
    }
    return ag_fail(error, "%s has too few different %s for a mixture of %d; lower \"data.sources.count\"",
                   mix->bank->selection.origin, source->pick == ANY_SOUNDS ? "sounds" : "stems", mix->count + 1);
}

/* Fills `dry`, which is silent. A sound that is shorter starts at a random time. */
static bool cut_sound(const mixture *mix, int position, ag_audio *dry, ag_error *error)
{
    const ag_draw *draw = mix->draw;
    if (mix->song >= 0) {
        const ag_selection *selection = &mix->bank->selection;
        const ag_groups *songs = &mix->bank->groups;
        int64_t spare = ag_selected(selection, songs->members[songs->first[mix->song]])->length - dry->length;
        if (!ag_recordings_read(selection->set, selection->indices[position],
                                (int64_t)(mix->song_position * (double)AG_MAX(spare, 0)), dry, &draw->scratch->read,
                                error))
            return false;
        if (ag_loudest_rms(dry->samples, dry->length, dry->rate_hz) <
            ag_selected(selection, position)->loudest_rms * pow(10, QUIETEST_STEM_DB / 20))
            memset(dry->samples, 0, dry->length * sizeof(float));
        return true;
    }
    ag_range speed = mix->source->speed;
    ag_cut_options cut = {.length = dry->length,
                          .speed = exp(ag_random_uniform(draw->random, log(speed.low), log(speed.high))),
                          .max_drop_db = -QUIETEST_STEM_DB};
    if (!ag_sounds_cut(mix->bank, position, cut, &draw->scratch->sound, draw, error))
        return false;
    const ag_audio *sound = &draw->scratch->sound.audio;
    memcpy(dry->samples + ag_random_below(draw->random, dry->length - sound->length + 1), sound->samples,
           sound->length * sizeof(float));
    return true;
}

static void set_level(const mixture *mix, ag_audio *dry)
{
    double rms = sqrt(ag_energy(dry->samples, dry->length) / (double)dry->length);
    double gain = pow(10, ag_draw_number(mix->source->level_db, mix->draw->random) / 20);
    if (mix->source->normalize && rms > 1e-20)
        gain *= USUAL_RMS / rms;
    ag_scale_samples(dry->samples, (float)gain, dry->length);
}

static void place_in_free_field(const mixture *mix, const ag_audio *dry)
{
    ag_example *example = mix->example;
    ag_vec3 *direction = &example->directions[mix->count];
    do
        *direction = ag_random_direction(mix->draw->random);
    while (ag_nearest_other_deg(example->directions, mix->count + 1, mix->count) < mix->source->apart_deg);
    float gains[AG_MAX_CHANNELS];
    ag_harmonics(gains, mix->source->order, *direction);
    for (int channel = 0; channel < example->audio.channels; channel++)
        ag_add_scaled(ag_audio_channel(&example->audio, channel), dry->samples, gains[channel], dry->length);
}

/* A measured direct sound is the highest peak near where the bank puts it, of any size and sign. */
static int64_t direct_sample(const ag_audio *response)
{
    int64_t peak = 0, end = AG_MIN(AG_ROOM_LEAD_SAMPLES + response->rate_hz / 1000, response->length);
    for (int64_t i = 1; i < end; i++)
        if (fabsf(response->samples[i]) > fabsf(response->samples[peak]))
            peak = i;
    return peak;
}

/* Replaces a dry sound by its direct sound in the omnidirectional channel. */
static void keep_direct_sound(ag_audio *dry, ag_placement placement, ag_scratch *scratch)
{
    ag_audio *copy = &scratch->spare[0].audio, start = *placement.response;
    ag_audio_reshape(copy, &scratch->spare[0].capacity, 1, dry->length, dry->rate_hz);
    memcpy(copy->samples, dry->samples, dry->length * sizeof(float));
    memset(dry->samples, 0, dry->length * sizeof(float));
    start.channels = 1;
    start.length = ag_direct_sound_end(&start, AG_ROOM_LEAD_SAMPLES);
    placement.sound = copy;
    placement.response = &start;
    ag_render(dry, &placement, scratch);
}

static bool place_in_room(const mixture *mix, ag_audio *dry, ag_error *error)
{
    const ag_rooms *rooms = &mix->source->rooms;
    ag_example *example = mix->example;
    ag_scratch *scratch = mix->draw->scratch;
    int position =
        ag_rooms_pick(rooms, mix->room, example->directions, mix->count, mix->source->apart_deg, mix->draw->random);
    example->directions[mix->count] = ag_selected(&rooms->selection, position)->direction;
    if (!ag_rooms_load(rooms, position, example->audio.channels, scratch, error))
        return false;
    ag_placement placement = {.sound = dry, .response = &scratch->response.audio, .gain = 1};
    if (rooms->selection.path && !mix->source->direct_target) {
        int64_t direct = direct_sample(placement.response);
        placement.start = AG_ROOM_LEAD_SAMPLES - direct;
        placement.gain = placement.response->samples[direct] != 0 ? 1.0 / placement.response->samples[direct] : 0;
    }
    ag_render(&example->audio, &placement, scratch);
    if (mix->source->direct_target)
        keep_direct_sound(dry, placement, scratch);
    return true;
}

static bool add_source(mixture *mix, bool silent, ag_error *error)
{
    const ag_audio *target = &mix->example->target;
    ag_audio dry = {ag_audio_channel(target, mix->count), 1, target->length, target->rate_hz};
    int position;
    mix->names[mix->count] = "";
    if (!silent && mix->steady) /* a third of these are white */
        ag_add_diffuse_noise(&dry, USUAL_RMS, fmax(ag_random_uniform(mix->draw->random, -0.5, 1), 0),
                             mix->draw->random);
    else if (!silent && !(pick_sound(mix, &position, error) && cut_sound(mix, position, &dry, error)))
        return false;
    set_level(mix, &dry);
    if (mix->room < 0)
        place_in_free_field(mix, &dry);
    else if (!place_in_room(mix, &dry, error))
        return false;
    mix->count++;
    return true;
}

/* Turns by an angle from that range, to a random side. */
static ag_vec3 jittered(ag_vec3 direction, ag_range angle_deg, ag_random *random)
{
    ag_vec3 aside = ag_vec3_unit(ag_vec3_cross(direction, ag_random_direction(random)));
    double angle = ag_radians(ag_draw_number(angle_deg, random));
    return ag_vec3_add(ag_vec3_scale(direction, cos(angle)), ag_vec3_scale(aside, sin(angle)));
}

static bool make(const ag_source *base, ag_example *example, const ag_draw *draw, ag_error *error)
{
    const separation_source *source = (const separation_source *)base;
    ag_random *random = draw->random;
    int count = ag_draw_count(source->count, random), silent = -1;
    if (ag_random_uniform(random, 0, 1) < source->silenced) {
        count = AG_MAX(count, 2); /* the whole mixture is never silenced */
        silent = (int)ag_random_below(random, count);
    }
    mixture mix = {.source = source, .example = example, .draw = draw, .song = -1, .room = -1};
    if (ag_random_uniform(random, 0, 1) < source->room_probability)
        mix.room = ag_rooms_pick_room(&source->rooms, random);
    mix.steady = source->steady > 0 && ag_random_uniform(random, 0, 1) < source->steady;
    if (source->pick == ONE_SONG) {
        mix.bank = ag_banks_draw(&source->banks, random);
        mix.song = (int)ag_random_below(random, (int64_t)mix.bank->groups.names.count);
        mix.song_position = ag_random_uniform(random, 0, 1);
    }

    ag_audio_reshape_silent(&example->audio, &example->audio_capacity, ag_order_channels(source->order),
                            source->base.length, source->rate_hz);
    ag_audio_reshape_silent(&example->target, &example->target_capacity, count, source->base.length, source->rate_hz);
    while (mix.count < count)
        if (!add_source(&mix, mix.count == silent, error))
            return false;
    example->directions[count] = jittered(example->directions[0], (ag_range){0, source->jitter_deg}, random);
    example->direction_count = count + 1;
    ag_noise_add(example, &source->noise, USUAL_RMS, random);
    for (int i = 0; i < count && source->aim_error_deg > 0; i++)
        example->directions[i] =
            jittered(example->directions[i], (ag_range){source->aim_error_deg, source->aim_error_deg}, random);
    ag_example_note(example, AG_SEPARATION_IN_ROOM, mix.room >= 0);
    ag_example_note(example, AG_SEPARATION_SELECTIVITY, draw->index < source->selectivity_count);
    return true;
}

static void free_source(ag_source *base)
{
    separation_source *source = (separation_source *)base;
    ag_banks_free(&source->banks);
    ag_noise_free(&source->noise);
    ag_rooms_free(&source->rooms);
    free(source);
}

const ag_source_kind AG_SEPARATION_SOURCE = {
    .name = "separation", .configure = configure, .open = open_banks, .make = make, .free = free_source};
