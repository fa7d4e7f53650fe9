/* Scenes of sound events, mixed from a bank of dry sounds and a bank of rooms, with interferers and diffuse noise.
 * Stereo is mixed as Ambisonics and converted. MIC scenes come from responses of its own array. */
#include "base/limits.h"
#include "base/memory.h"
#include "data/mixing/classes.h"
#include "data/mixing/grains.h"
#include "data/mixing/motion.h"
#include "data/mixing/noise.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/arrays/tetrahedron.h"
#include "spatial/signal/level.h"

#define MAX_EVENTS AG_LIMIT_SOURCES
#define START_ATTEMPTS 20
#define MAX_MIC_RATE_HZ 96000 /* above it, the nearest capsule hears a sound before its response starts */

enum { DIFFERENT_CLASSES, ANY_CLASSES, SAME_CLASS };

/* The labelled events, or the interferers. */
typedef struct {
    ag_banks banks;
    ag_range count, seconds, level_db, speed;
    ag_motion motion;
    double apart_deg, max_drop_db, granular;
    int max_overlap;
    ag_augment *augment; /* of the dry cut; may be NULL */
} layer;

typedef struct {
    ag_source base;
    layer events, interferers;
    ag_rooms rooms;
    int class_rule;
    bool classes_listed;
    ag_range level_db;
    ag_noise noise;
    ag_channel_format format;
    ag_receiver *receiver; /* of the MIC format */
    int channels, rate_hz; /* that are rendered */
    ag_class_table classes;
} mixed_source;

/* What has been put into a scene so far. */
typedef struct {
    ag_example *example;
    const ag_draw *draw;
    int room;
    double rms;
    int count;
    ag_vec3 directions[2 * MAX_EVENTS];
    int64_t starts[2 * MAX_EVENTS], ends[2 * MAX_EVENTS];
    int classes[2 * MAX_EVENTS]; /* places in the source's list; -1 for an interferer */
} scene;

static ag_augment *read_dry_augmentation(ag_settings settings)
{
    if (!ag_settings_has(settings, "augment"))
        return NULL;
    ag_section section = ag_settings_for(settings, "augment");
    ag_error kept_in_config;
    ag_augment *augment = ag_augment_new(section, 0, &kept_in_config);
    if (augment &&
        (ag_augment_mixes(augment) || ag_augment_has_feature_steps(augment) || ag_augment_peak_channels(augment) > 1))
        ag_config_reject(section, "augment", "can only hold steps that suit a dry mono sound, such as equalisation");
    return augment;
}

static layer read_layer(ag_settings settings, ag_banks banks, const ag_rooms *rooms, ag_range count, ag_range level_db)
{
    layer read = {.banks = banks};
    read.count = ag_settings_counts(settings, "count", count, 0, MAX_EVENTS);
    read.seconds = ag_settings_range(settings, "seconds", (ag_range){1.5, 3.5}, 0.01, 600);
    read.level_db = ag_settings_range(settings, "level_db", level_db, -100, 100);
    read.speed = ag_settings_range(settings, "speed", (ag_range){1, 1}, 0.25, 4);
    read.motion = ag_motion_read(settings, rooms, AG_MOTION_CIRCLE);
    read.apart_deg = ag_settings_number(settings, "apart_deg", 1, 0, 180);
    read.max_drop_db = ag_settings_number(settings, "max_drop_db", AG_ACTIVITY_RANGE_DB, 0, 300);
    read.granular = ag_settings_number(settings, "granular", 0, 0, 1);
    read.max_overlap = ag_settings_int(settings, "max_overlap", MAX_EVENTS, 1, MAX_EVENTS);
    read.augment = read_dry_augmentation(settings);
    return read;
}

static ag_source *configure(ag_settings settings)
{
    static const char *const CLASS_RULES[] = {"different", "any", "same", NULL};
    mixed_source *source = AG_NEW(mixed_source, 1);
    source->classes_listed = ag_config_has(settings.shared, "classes");
    source->level_db = ag_settings_range(settings, "level_db", (ag_range){-26, -26}, -120, 20);
    source->rooms = ag_rooms_read(ag_settings_section(settings, "rooms"));
    ag_settings events = ag_settings_section(settings, "events");
    source->events =
        read_layer(events, ag_banks_read(settings, true), &source->rooms, (ag_range){1, 3}, (ag_range){-6, 6});
    source->class_rule = ag_settings_choice(events, "classes", CLASS_RULES);
    ag_settings interferers = ag_settings_section(settings, "interferers");
    source->interferers = read_layer(interferers, ag_banks_read(interferers, false), &source->rooms, (ag_range){0, 1},
                                     (ag_range){-12, 0});
    source->noise = ag_noise_read(ag_settings_section(settings, "noise"), 1, (ag_range){20, 40});
    return &source->base;
}

static bool prepare_format(mixed_source *source, const ag_data_context *context, ag_error *error)
{
    const char *config = ag_config_name(source->events.banks.items[0].sounds.selection.section.config);
    bool moves = source->events.motion.probability > 0 || source->interferers.motion.probability > 0;
    source->format = context->format;
    source->rate_hz = context->rate_hz;
    /* Stereo needs only W and Y, unless a source's turning mixes X into them. */
    source->channels = moves ? ag_order_channels(context->order) : ag_channel_count(context->format, context->order);
    if (context->format != AG_CHANNELS_MIC)
        return true;
    if (moves)
        return ag_fail(
            error, "%s: only a sound field can have moving sources, which the MIC format is not; set \"moving\" to 0",
            config);
    if (source->noise.room_tone_share > 0)
        return ag_fail(error, "%s: room tone is a sound field, which the MIC format is not; set \"room_tone\" to 0",
                       config);
    if (context->rate_hz > MAX_MIC_RATE_HZ)
        return ag_fail(error, "%s: MIC scenes are mixed at %d Hz at most; lower \"audio.rate\"", config,
                       MAX_MIC_RATE_HZ);
    source->receiver = ag_receiver_new(ag_dcase_mic_array(), context->rate_hz);
    return true;
}

static bool open_banks(ag_source *base, const ag_data_context *context, ag_paths *classes, ag_error *error)
{
    mixed_source *source = (mixed_source *)base;
    ag_banks *events = &source->events.banks, *interferers = &source->interferers.banks;
    for (ag_bank *bank = events->items; bank < events->items + events->count; bank++)
        bank->sounds.selection.classes = bank->class_name ? NULL : classes;
    if (!prepare_format(source, context, error) || !ag_banks_open(events, base, context, error) ||
        !ag_class_table_make(&source->classes, classes, source->classes_listed, events, context->split, error))
        return false;
    if (interferers->items[0].sounds.selection.path && source->interferers.count.high > 0 &&
        !ag_banks_open(interferers, base, context, error))
        return false;
    ag_noise_open(&source->noise, context);
    ag_data_context rooms = *context;
    rooms.receiver = source->receiver;
    rooms.format = source->receiver ? AG_CHANNELS_MIC : AG_CHANNELS_AMBISONICS;
    return ag_rooms_open(&source->rooms, &rooms, error);
}

static int uses_of_class(const scene *mix, int class_place)
{
    int uses = 0;
    for (int i = 0; i < mix->count; i++)
        uses += mix->classes[i] == class_place;
    return uses;
}

static int draw_class(const mixed_source *source, const scene *mix)
{
    if (source->class_rule == SAME_CLASS && mix->count > 0)
        return mix->classes[0];
    for (;;) {
        int place = ag_class_table_draw(&source->classes, mix->draw->random);
        if (source->class_rule != DIFFERENT_CLASSES || uses_of_class(mix, place) <= mix->count / source->classes.count)
            return place;
    }
}

/* A start at which the sound meets fewer than `max_overlap` of those before it, or -1. */
static int64_t draw_start(const scene *mix, int64_t length, int max_overlap)
{
    for (int attempt = 0; attempt < START_ATTEMPTS; attempt++) {
        int64_t start = ag_random_below(mix->draw->random, mix->example->audio.length - length + 1);
        int met = 0;
        for (int i = 0; i < mix->count; i++)
            met += mix->starts[i] < start + length && start < mix->ends[i];
        if (met < max_overlap)
            return start;
    }
    return -1;
}

static void make_granular(int64_t length, const ag_draw *draw)
{
    ag_scratch *scratch = draw->scratch;
    ag_scratch_audio whole = scratch->sound;
    scratch->sound = scratch->spare[0];
    scratch->spare[0] = whole;
    ag_audio_reshape_silent(&scratch->sound.audio, &scratch->sound.capacity, 1, length, whole.audio.rate_hz);
    ag_scatter_grains(&scratch->sound.audio, &whole.audio, draw->random);
}

/* `labelled` is NULL for an interferer. */
static bool cut_sound(const layer *from, const ag_class_sounds *labelled, const scene *mix, ag_error *error)
{
    const ag_draw *draw = mix->draw;
    const ag_audio *audio = &mix->example->audio;
    ag_cut_options cut = {.max_drop_db = from->max_drop_db};
    cut.length = lrint(ag_draw_number(from->seconds, draw->random) * audio->rate_hz);
    cut.length = AG_MIN(cut.length, audio->length);
    cut.speed = exp(ag_random_uniform(draw->random, log(from->speed.low), log(from->speed.high)));
    const ag_sounds *sounds = labelled ? &labelled->bank->sounds : ag_banks_pick(&from->banks, draw->random);
    int position = ag_sounds_pick(sounds, labelled ? labelled->group : -1, draw->random);
    ag_augment_example dry = {
        .audio = &draw->scratch->sound.audio, .random = draw->random, .workspace = &draw->scratch->augment};
    if (!ag_sounds_cut(sounds, position, cut, &draw->scratch->sound, draw, error))
        return false;
    if (from->granular > 0 && ag_random_uniform(draw->random, 0, 1) < from->granular)
        make_granular(AG_MAX(cut.length, 1), draw);
    return !from->augment || ag_augment_waveform(from->augment, &dry, error);
}

static bool add_sound(const mixed_source *source, const layer *from, int class_place, scene *mix, ag_error *error)
{
    ag_random *random = mix->draw->random;
    ag_scratch *scratch = mix->draw->scratch;
    const ag_class_sounds *labelled = class_place >= 0 ? &source->classes.items[class_place] : NULL;
    int position = ag_rooms_pick(&source->rooms, mix->room, mix->directions, mix->count, from->apart_deg, random);
    if (!cut_sound(from, labelled, mix, error) ||
        !ag_rooms_load(&source->rooms, position, source->channels, scratch, error))
        return false;
    ag_placement placement = {.sound = &scratch->sound.audio, .response = &scratch->response.audio};
    placement.start = draw_start(mix, placement.sound->length, from->max_overlap);
    if (placement.start < 0)
        return true;
    ag_motion_draw(&placement, &from->motion, &source->rooms, position, random);
    const ag_recording *place = ag_selected(&source->rooms.selection, position);
    ag_event event = {.class_index = labelled ? labelled->index : 0,
                      .track = uses_of_class(mix, class_place),
                      .direction = place->direction,
                      .distance_m = place->distance_m};
    ag_example *example = mix->example;
    double rms = ag_label_activity(labelled ? &example->events : NULL, event, &placement, example->audio.length) *
                 sqrt(ag_energy(placement.response->samples, placement.response->length));
    if (rms < 1e-20)
        return true;
    placement.gain = mix->rms * pow(10, ag_draw_number(from->level_db, random) / 20) / rms;
    ag_render(&example->audio, &placement, scratch);
    mix->directions[mix->count] = place->direction;
    mix->starts[mix->count] = placement.start;
    mix->ends[mix->count] = placement.start + placement.sound->length;
    mix->classes[mix->count++] = class_place;
    return true;
}

static bool make(const ag_source *base, ag_example *example, const ag_draw *draw, ag_error *error)
{
    const mixed_source *source = (const mixed_source *)base;
    ag_random *random = draw->random;
    ag_audio_reshape_silent(&example->audio, &example->audio_capacity, source->channels, base->length, source->rate_hz);
    scene mix = {.example = example, .draw = draw, .room = ag_rooms_pick_room(&source->rooms, random)};
    mix.rms = pow(10, ag_draw_number(source->level_db, random) / 20);

    for (int left = ag_draw_count(source->events.count, random); left > 0; left--)
        if (!add_sound(source, &source->events, draw_class(source, &mix), &mix, error))
            return false;
    ag_events_sort(&example->events);
    if (source->interferers.banks.items[0].sounds.selection.set)
        for (int left = ag_draw_count(source->interferers.count, random); left > 0; left--)
            if (!add_sound(source, &source->interferers, -1, &mix, error))
                return false;
    if (source->receiver)
        ag_noise_add_received(example, &source->noise, mix.rms, source->receiver, draw);
    else
        ag_noise_add(example, &source->noise, mix.rms, random);
    if (source->format == AG_CHANNELS_STEREO) {
        ag_stereo_from_field(&example->audio);
        ag_stereo_mark_onscreen(&example->events);
        ag_stereo_fold_events(&example->events);
    }
    return true;
}

static void free_source(ag_source *base)
{
    mixed_source *source = (mixed_source *)base;
    layer *layers[] = {&source->events, &source->interferers};
    for (int i = 0; i < AG_COUNT(layers); i++) {
        ag_banks_free(&layers[i]->banks);
        if (layers[i]->augment)
            ag_augment_free(layers[i]->augment);
    }
    ag_noise_free(&source->noise);
    ag_rooms_free(&source->rooms);
    ag_receiver_free(source->receiver);
    free(source);
}

const ag_source_kind AG_MIXED_SOURCE = {.name = "mixed",
                                        .has_formats = true,
                                        .configure = configure,
                                        .open = open_banks,
                                        .make = make,
                                        .free = free_source};
