/* Talkers who stand or move in a room, over diffuse babble (Perotin et al. 2019, section V). Each is labelled in every
 * frame. Outside training, the example's target is the direct sound of each at the omnidirectional channel. */
#include "base/memory.h"
#include "data/mixing/banks.h"
#include "data/mixing/motion.h"
#include "data/mixing/noise.h"
#include "data/mixing/voices.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/rooms/room.h"
#include "spatial/signal/channel_matrix.h"
#include "spatial/signal/level.h"

#define SCENE_RMS 0.05 /* of the first talker */
#define CUT_ATTEMPTS 16
#define DIRECT_SECONDS 0.001

typedef struct {
    ag_source base;
    ag_banks banks; /* the first also gives the babble */
    ag_rooms rooms;
    ag_motion motion;
    ag_noise noise;
    ag_clips babble, dry_voices;
    ag_range count, sir_db, lead_s, speed, voices;
    double apart_deg, max_drop_db, babble_share, dry_share;
    int channels, rate_hz;
    bool keeps_direct_sound;
} talker_source;

/* What has been put into a scene so far. */
typedef struct {
    ag_example *example;
    const ag_draw *draw;
    int room, count;
    int64_t lead; /* how long the talkers have spoken when the scene starts */
    const ag_recording *utterances[AG_MAX_DIRECTIONS];
    ag_vec3 directions[AG_MAX_DIRECTIONS];
} scene;

static ag_source *configure(ag_settings settings)
{
    talker_source *source = AG_NEW(talker_source, 1);
    source->banks = ag_banks_read(settings, false);
    source->rooms = ag_rooms_read(ag_settings_section(settings, "rooms"));
    ag_settings talkers = ag_settings_section(settings, "talkers"), noise = ag_settings_section(settings, "noise");
    source->count = ag_settings_counts(talkers, "count", (ag_range){1, 1}, 1, AG_MAX_DIRECTIONS);
    source->sir_db = ag_settings_range(talkers, "sir_db", (ag_range){0, 10}, -60, 60);
    source->apart_deg = ag_settings_number(talkers, "apart_deg", 10, 0, 180);
    source->lead_s = ag_settings_range(talkers, "lead_s", (ag_range){0, 0.4}, 0, 20);
    source->speed = ag_settings_range(talkers, "speed", (ag_range){1, 1}, 0.25, 4);
    source->max_drop_db = ag_settings_number(talkers, "max_drop_db", AG_ACTIVITY_RANGE_DB, 0, 300);
    source->motion = ag_motion_read(talkers, &source->rooms, AG_MOTION_STRAIGHT);
    source->noise = ag_noise_read(noise, 1, (ag_range){0, 20});
    source->babble_share = ag_settings_number(noise, "babble", 1, 0, 1);
    source->dry_share = ag_settings_number(noise, "dry", 0, 0, 1);
    source->voices = ag_settings_counts(noise, "voices", (ag_range){6, 20}, 1, 100);
    return &source->base;
}

static bool open_banks(ag_source *base, const ag_data_context *context, ag_paths *classes, ag_error *error)
{
    talker_source *source = (talker_source *)base;
    source->channels = ag_order_channels(context->order);
    source->rate_hz = context->rate_hz;
    source->keeps_direct_sound = context->split != AG_TRAIN;
    if (classes->count == 0)
        ag_paths_add(classes, "speech");
    if (!ag_banks_open(&source->banks, base, context, error) || !ag_rooms_open(&source->rooms, context, error))
        return false;
    ag_noise_open(&source->noise, context);
    const ag_voices voices = {&source->banks.items[0].sounds, source->voices};
    int clips = source->babble_share * source->noise.probability > 0 ? source->noise.clip_count : 0;
    return ag_clips_make(&source->babble, ag_babble_plan(&voices, source->dry_share < 1 ? clips : 0, context->rate_hz),
                         context, error) &&
           ag_clips_make(&source->dry_voices,
                         ag_dry_voices_plan(&voices, source->dry_share > 0 ? clips : 0, context->rate_hz), context,
                         error);
}

static bool is_spoken(const scene *mix, const ag_recording *utterance)
{
    for (int i = 0; i < mix->count; i++)
        if (mix->utterances[i] == utterance)
            return true;
    return false;
}

/* Looks for an utterance of the talker's own, and a cut that has speech within the scene and not only before it. */
static bool cut_speech(const talker_source *source, scene *mix, ag_placement *placement, ag_error *error)
{
    const ag_draw *draw = mix->draw;
    const ag_audio *sound = placement->sound;
    int64_t length = mix->example->audio.length;
    for (int attempt = 1;; attempt++) {
        const ag_sounds *sounds = ag_banks_pick(&source->banks, draw->random);
        int position = ag_sounds_pick(sounds, -1, draw->random);
        const ag_recording *utterance = mix->utterances[mix->count] = ag_selected(&sounds->selection, position);
        ag_cut_options cut = {.length = mix->lead + length, .max_drop_db = source->max_drop_db};
        cut.speed = exp(ag_random_uniform(draw->random, log(source->speed.low), log(source->speed.high)));
        if (!ag_sounds_cut(sounds, position, cut, &draw->scratch->sound, draw, error))
            return false;
        int64_t lead = AG_MAX(sound->length - length, 0);
        double least = utterance->loudest_rms * pow(10, -cut.max_drop_db / 20);
        placement->start = -lead;
        if (attempt == CUT_ATTEMPTS ||
            (!is_spoken(mix, utterance) && least > 0 &&
             ag_loudest_rms(sound->samples + lead, sound->length - lead, source->rate_hz) >= least))
            return true;
    }
}

static void add_direct_sound(const scene *mix, ag_placement placement)
{
    const ag_audio *target = &mix->example->target;
    ag_audio channel = {ag_audio_channel(target, mix->count), 1, target->length, target->rate_hz};
    ag_audio first_peak = *placement.response;
    first_peak.channels = 1;
    first_peak.length = AG_MIN(first_peak.length, AG_ROOM_LEAD_SAMPLES + lrint(DIRECT_SECONDS * target->rate_hz));
    placement.response = &first_peak;
    placement.walk.source.room.room = (ag_room){.size_m = placement.walk.source.room.room.size_m}; /* no walls */
    placement.walk.microphone_error = placement.walk.microphone_scattering = 0;
    ag_render(&channel, &placement, mix->draw->scratch);
}

static void label(scene *mix, const ag_placement *placement, const ag_recording *place)
{
    ag_example *example = mix->example;
    int frames = (int)AG_CEIL_DIV(example->audio.length * AG_LABEL_FRAMES_PER_SECOND, example->audio.rate_hz);
    ag_event event = {.track = mix->count, .direction = place->direction, .distance_m = place->distance_m};
    for (int frame = 0; frame < frames; frame++)
        ag_events_add(&example->events, ag_event_in_frame(event, placement, frame));
    if (mix->count == 0 && place->rt60_s > 0)
        ag_example_note(example, "rt60_s", place->rt60_s);
    mix->directions[mix->count++] = place->direction;
}

/* `rms` is that of the talker's reverberant sound, over the scene, in the omnidirectional channel. */
static bool add_talker(const talker_source *source, scene *mix, double rms, ag_error *error)
{
    ag_scratch *scratch = mix->draw->scratch;
    int position =
        ag_rooms_pick(&source->rooms, mix->room, mix->directions, mix->count, source->apart_deg, mix->draw->random);
    ag_placement placement = {.sound = &scratch->sound.audio, .response = &scratch->response.audio, .gain = 1};
    if (!cut_speech(source, mix, &placement, error) ||
        !ag_rooms_load(&source->rooms, position, source->channels, scratch, error))
        return false;
    if (source->motion.probability > 0) /* a config without motion draws no number for it */
        ag_motion_draw(&placement, &source->motion, &source->rooms, position, mix->draw->random);
    ag_audio *wet = &scratch->spare[0].audio;
    ag_audio_reshape_silent(wet, &scratch->spare[0].capacity, source->channels, source->base.length, source->rate_hz);
    ag_render(wet, &placement, scratch);
    double energy = ag_energy(wet->samples, wet->length);
    if (energy < 1e-30)
        return true;
    placement.gain = rms * sqrt((double)wet->length / energy);
    ag_add_scaled(mix->example->audio.samples, wet->samples, (float)placement.gain, wet->channels * wet->length);
    if (source->keeps_direct_sound)
        add_direct_sound(mix, placement);
    label(mix, &placement, ag_selected(&source->rooms.selection, position));
    return true;
}

static void add_noise(const talker_source *source, ag_example *example, ag_random *random)
{
    double snr_db = ag_draw_number(source->noise.snr_db, random), rms = SCENE_RMS * pow(10, -snr_db / 20);
    double choice = ag_random_uniform(random, 0, 1);
    if (choice >= source->babble_share)
        ag_noise_add_steady(&example->audio, &source->noise, rms, random);
    else
        ag_clips_add(&example->audio,
                     choice < source->babble_share * source->dry_share ? &source->dry_voices : &source->babble, rms,
                     random);
    ag_example_note(example, "snr_db", snr_db);
}

static bool make(const ag_source *base, ag_example *example, const ag_draw *draw, ag_error *error)
{
    const talker_source *source = (const talker_source *)base;
    ag_random *random = draw->random;
    scene mix = {.example = example, .draw = draw, .room = ag_rooms_pick_room(&source->rooms, random)};
    mix.lead = lrint(ag_draw_number(source->lead_s, random) * source->rate_hz);
    int count = ag_draw_count(source->count, random);
    double sir_db = ag_draw_number(source->sir_db, random);
    ag_audio_reshape_silent(&example->audio, &example->audio_capacity, source->channels, source->base.length,
                            source->rate_hz);
    if (source->keeps_direct_sound)
        ag_audio_reshape_silent(&example->target, &example->target_capacity, count, source->base.length,
                                source->rate_hz);
    for (int i = 0; i < count; i++)
        if (!add_talker(source, &mix, SCENE_RMS * (i == 0 ? 1 : pow(10, -sir_db / 20)), error))
            return false;
    ag_events_sort(&example->events);
    if (mix.count > 1)
        ag_example_note(example, "sir_db", sir_db);
    if (ag_random_uniform(random, 0, 1) < source->noise.probability)
        add_noise(source, example, random);
    return true;
}

static void free_source(ag_source *base)
{
    talker_source *source = (talker_source *)base;
    ag_banks_free(&source->banks);
    ag_rooms_free(&source->rooms);
    ag_noise_free(&source->noise);
    ag_clips_free(&source->babble);
    ag_clips_free(&source->dry_voices);
    free(source);
}

const ag_source_kind AG_TALKER_SOURCE = {
    .name = "talkers", .configure = configure, .open = open_banks, .make = make, .free = free_source};
