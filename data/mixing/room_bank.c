#include "data/mixing/room_bank.h"

#include "base/checksum.h"
#include "base/memory.h"
#include "data/mixing/microphone.h"
#include "data/store/cache.h"
#include "spatial/ambisonics/harmonics.h"

#include <inttypes.h>
#include <stdio.h>

#define MAX_POSITIONS 1000
#define MAX_LISTED 10000000
#define NAME_SIZE 48
#define PLACEMENT_ATTEMPTS 2000
#define PLACES_PER_ROOM 50
#define BANK_REVISION 2 /* of the way rooms are drawn; a cached bank of another is made anew */
#define SOURCE_MARGIN_M 0.1
#define ROOM_STREAM 0x726f6f6d /* keeps the rooms' draws apart from the scenes' */

ag_room_bank_options ag_room_bank_read(ag_settings settings)
{
    ag_room_bank_options options;
    options.count = ag_settings_int(settings, "count", 50, 1, 1000000);
    options.positions = ag_settings_int(settings, "positions", 8, 1, MAX_POSITIONS);
    options.room.length_m = ag_settings_range(settings, "length_m", (ag_range){4, 12}, 1, 100);
    options.room.width_m = ag_settings_range(settings, "width_m", (ag_range){3, 10}, 1, 100);
    options.room.height_m = ag_settings_range(settings, "height_m", (ag_range){2.5, 5}, 1, 100);
    options.room.rt60_s = ag_settings_range(settings, "rt60_s", (ag_range){0.2, 0.8}, 0, 20);
    options.room.treble_ratio = ag_settings_range(settings, "treble_ratio", (ag_range){0.5, 1}, 0.1, 2);
    options.distance_m = ag_settings_range(settings, "distance_m", (ag_range){1, 3}, 0.1, 100);
    options.elevation_deg = ag_settings_range(settings, "elevation_deg", (ag_range){-90, 90}, -90, 90);
    options.wall_margin_m = ag_settings_number(settings, "wall_margin_m", 0.5, 0.01, 50);
    options.max_seconds = ag_settings_number(settings, "max_seconds", 1, 0.01, 20);
    options.early_s = ag_settings_number(settings, "early_s", 0, 0, 1);
    options.microphone_error = ag_settings_number(settings, "microphone_error", 0, 0, 1);
    options.microphone_scattering = ag_settings_number(settings, "microphone_scattering", 0, 0, 1);
    options.high_pass_hz = ag_settings_number(settings, "high_pass_hz", 0, 0, 500);
    options.ideal_share = ag_settings_number(settings, "ideal_share", 0, 0, 1);
    return options;
}

typedef struct {
    const ag_room_bank_options *options;
    const ag_data_context *context;
} bank_job;

/* Uniform over the band of the sphere that the elevations allow. */
static ag_vec3 draw_direction(ag_range elevation_deg, ag_random *random)
{
    double height = ag_random_uniform(random, sin(ag_radians(elevation_deg.low)), sin(ag_radians(elevation_deg.high)));
    return ag_direction(ag_random_uniform(random, -180, 180), ag_degrees(asin(height)));
}

static double reach_along(double place_m, double size_m, double component)
{
    return component == 0 ? INFINITY
                          : ((component > 0 ? size_m - place_m : place_m) - SOURCE_MARGIN_M) / fabs(component);
}

/* How far from the microphone a source in this direction can stand. */
static double reach_m(const ag_room_options *room, ag_vec3 direction)
{
    if (room->room.rt60_s[0] <= 0)
        return INFINITY;
    ag_vec3 place = room->receiver_m, size = room->room.size_m;
    return fmin(fmin(reach_along(place.x, size.x, direction.x), reach_along(place.y, size.y, direction.y)),
                reach_along(place.z, size.z, direction.z));
}

static double shortest_reach_m(const ag_room_options *room, const ag_vec3 *directions, int count)
{
    double shortest = INFINITY;
    for (int i = 0; i < count; i++)
        shortest = fmin(shortest, reach_m(room, directions[i]));
    return shortest;
}

/* Draws the microphone's place, and now and then the room's size, until a source fits in every direction. Failing that,
 * it keeps the roomiest draw. Drawing the directions again in their place would crowd them toward the horizon. */
static void fit_room(const ag_room_bank_options *options, ag_room_options *room, const ag_vec3 *directions,
                     ag_random *random)
{
    ag_room_options candidate = *room;
    double best_m = shortest_reach_m(room, directions, options->positions);
    for (int attempt = 1; attempt < PLACEMENT_ATTEMPTS && best_m < options->distance_m.low; attempt++) {
        if (attempt % PLACES_PER_ROOM == 0)
            candidate.room.size_m = ag_draw_room(&options->room, random).size_m;
        candidate.receiver_m = ag_draw_place(&candidate.room, options->wall_margin_m, random);
        double shortest_m = shortest_reach_m(&candidate, directions, options->positions);
        if (shortest_m > best_m) {
            best_m = shortest_m;
            *room = candidate;
        }
    }
}

/* Returns false if a source had to stand nearer than the options allow. */
static bool draw_room(const ag_room_bank_options *options, ag_room_options *room, ag_vec3 *sources, ag_random *random)
{
    ag_vec3 directions[MAX_POSITIONS];
    double distances_m[MAX_POSITIONS], nearest_m = options->distance_m.low;
    room->room = ag_draw_room(&options->room, random);
    room->receiver_m = ag_draw_place(&room->room, options->wall_margin_m, random);
    for (int i = 0; i < options->positions; i++) {
        directions[i] = draw_direction(options->elevation_deg, random);
        distances_m[i] = ag_draw_number(options->distance_m, random);
    }
    fit_room(options, room, directions, random);
    for (int i = 0; i < options->positions; i++) {
        double furthest_m = reach_m(room, directions[i]);
        if (distances_m[i] > furthest_m)
            distances_m[i] = ag_random_uniform(random, fmin(nearest_m, furthest_m), furthest_m);
        sources[i] = ag_vec3_add(room->receiver_m, ag_vec3_scale(directions[i], distances_m[i]));
    }
    return shortest_reach_m(room, directions, options->positions) >= nearest_m;
}

static ag_audio free_field_response(const ag_room_options *room, int64_t length)
{
    ag_audio response = ag_audio_new(ag_order_channels(room->order), length, room->rate_hz);
    float gains[AG_MAX_CHANNELS];
    ag_harmonics(gains, room->order, ag_vec3_sub(room->source_m, room->receiver_m));
    for (int channel = 0; channel < response.channels; channel++)
        ag_audio_channel(&response, channel)[AG_ROOM_LEAD_SAMPLES] = gains[channel];
    return response;
}

/* All that one room's responses follow from. */
typedef struct {
    ag_room_options room;
    ag_vec3 sources[MAX_POSITIONS];
    uint64_t tail_seed;
    ag_random microphone;
    bool cramped; /* a source stands nearer than it should */
    bool ideal;   /* no walls, and a faultless microphone */
} room_plan;

static void plan_room(room_plan *plan, const bank_job *job, int index)
{
    const ag_room_bank_options *options = job->options;
    const ag_data_context *context = job->context;
    ag_random random = ag_random_at(context->seed ^ ((uint64_t)(ROOM_STREAM + context->split) << 32), index);
    plan->room = (ag_room_options){.order = context->order,
                                   .rate_hz = context->rate_hz,
                                   .receiver = context->receiver,
                                   .early_s = options->early_s,
                                   .normalize = true};
    plan->cramped = !draw_room(options, &plan->room, plan->sources, &random);
    plan->ideal = floor((index + 1) * options->ideal_share) > floor(index * options->ideal_share);
    if (plan->ideal)
        plan->room.room = (ag_room){.size_m = plan->room.room.size_m};
    plan->room.length =
        2 * AG_ROOM_LEAD_SAMPLES + lrint(fmin(plan->room.room.rt60_s[0], options->max_seconds) * context->rate_hz);
    if (context->receiver) /* sound creeps around its body */
        plan->room.length += context->rate_hz / 1000;
    plan->tail_seed = ag_random_bits(&random);
    plan->microphone = random;
}

/* Refuses distances that no direction has room for, and warns where the steeper directions have none. */
static bool check_room(const room_plan *plan, const ag_room_bank_options *options, ag_error *error)
{
    ag_vec3 largest_m = {options->room.length_m.high, options->room.width_m.high, options->room.height_m.high};
    if (plan->cramped && options->distance_m.low > ag_vec3_length(largest_m) - options->wall_margin_m - SOURCE_MARGIN_M)
        return ag_fail(error,
                       "sources %g to %g m away do not fit the simulated rooms; lower \"rooms.distance_m\" or "
                       "enlarge the rooms",
                       options->distance_m.low, options->distance_m.high);
    if (plan->cramped)
        ag_warn("some directions have no room for a source %g m away, so it stands nearer; to avoid that, lower "
                "\"rooms.distance_m\", narrow \"rooms.elevation_deg\" or enlarge the rooms",
                options->distance_m.low);
    return true;
}

static ag_bank_place place_of(const room_plan *plan, const ag_room_bank_options *options, int position)
{
    ag_bank_place place = {.source = {.room = plan->room, .tail = ag_random_at(plan->tail_seed, position)},
                           .high_pass_hz = plan->room.room.rt60_s[0] > 0 ? options->high_pass_hz : 0,
                           .microphone_error = plan->ideal ? 0 : options->microphone_error,
                           .microphone_scattering = plan->ideal ? 0 : options->microphone_scattering,
                           .microphone = plan->microphone};
    place.source.room.source_m = plan->sources[position];
    return place;
}

void ag_room_bank_colour(ag_audio *sound, const ag_bank_place *place)
{
    ag_random microphone = place->microphone;
    ag_cut_bass(sound, place->high_pass_hz);
    (place->source.room.receiver ? ag_spoil_capsules : ag_spoil_microphone)(sound, place->microphone_error,
                                                                            &microphone);
    if (!place->source.room.receiver)
        ag_scatter_at_microphone(sound, place->microphone_scattering, &microphone);
}

ag_audio ag_room_bank_direct_path(const ag_bank_place *place)
{
    const ag_room_options *room = &place->source.room;
    ag_audio response = free_field_response(room, AG_ROOM_LEAD_SAMPLES + room->rate_hz / 100);
    ag_room_bank_colour(&response, place);
    return response;
}

static ag_audio response_of(ag_bank_place place)
{
    const ag_room_options *room = &place.source.room;
    ag_audio response = room->room.rt60_s[0] > 0 || room->receiver
                            ? ag_room_response(room, &place.source.tail)
                            : free_field_response(room, 2 * AG_ROOM_LEAD_SAMPLES);
    ag_room_bank_colour(&response, &place);
    return response;
}

/* `name` has room for NAME_SIZE bytes. */
static ag_recording recording_of(char *name, const room_plan *plan, const bank_job *job, int index, int position)
{
    snprintf(name, NAME_SIZE, "room%07d/position%03d", index, position);
    ag_vec3 path = ag_vec3_sub(plan->sources[position], plan->room.receiver_m);
    return (ag_recording){.name = name,
                          .split = (int)job->context->split,
                          .direction = ag_vec3_unit(path),
                          .distance_m = ag_vec3_length(path),
                          .rt60_s = plan->room.room.rt60_s[0]};
}

static bool add_room(const bank_job *job, ag_set_writer *writer, int index, ag_error *error)
{
    room_plan plan;
    plan_room(&plan, job, index);
    if (!check_room(&plan, job->options, error))
        return false;
    ag_audio *responses = AG_NEW(ag_audio, job->options->positions);
#pragma omp parallel for schedule(dynamic)
    for (int i = 0; i < job->options->positions; i++)
        responses[i] = response_of(place_of(&plan, job->options, i));
    bool ok = true;
    for (int i = 0; i < job->options->positions; i++) {
        char name[NAME_SIZE];
        ok = ok && ag_set_writer_add(writer, recording_of(name, &plan, job, index, i), &responses[i], NULL, error);
        ag_audio_free(&responses[i]);
    }
    free(responses);
    return ok;
}

static bool simulate_into(const void *context, const char *path, const char *stamp, ag_error *error)
{
    const bank_job *job = context;
    ag_set_writer *writer = ag_set_writer_new(path, AG_RESPONSES, stamp, error);
    if (!writer)
        return false;
    ag_set_writer_set_format(writer, job->context->receiver ? AG_CHANNELS_MIC : AG_CHANNELS_AMBISONICS);
    for (int i = 0; i < job->options->count; i++) {
        ag_progress_report(job->context->progress, "simulating rooms", i, job->options->count);
        if (!add_room(job, writer, i, error)) {
            ag_set_writer_discard(writer);
            return false;
        }
    }
    ag_progress_report(job->context->progress, "simulating rooms", job->options->count, job->options->count);
    return ag_set_writer_commit(writer, NULL, error);
}

ag_recordings *ag_room_bank_open(const ag_room_bank_options *options, const ag_data_context *context, ag_error *error)
{
    _Static_assert(sizeof *options == 2 * sizeof(int) + 21 * sizeof(double), "padding would enter the checksum");
    size_t keyed_bytes = sizeof *options - (options->ideal_share > 0 ? 0 : sizeof options->ideal_share);
    char *key = ag_string("%s rooms %016" PRIx64 ", seed %" PRIu64 ", %d Hz, order %d%s", ag_split_name(context->split),
                          ag_checksum(0, options, keyed_bytes), context->seed, context->rate_hz, context->order,
                          context->receiver ? ", mic" : "");
    bank_job job = {options, context};
    ag_recordings *set = ag_cache_fetch(&(ag_cache_entry){"rooms", key, BANK_REVISION, simulate_into, &job}, error);
    free(key);
    return set;
}

ag_recordings *ag_room_bank_list(const ag_room_bank_options *options, const ag_data_context *context, ag_error *error)
{
    int64_t count = (int64_t)options->count * options->positions;
    if (count > MAX_LISTED) {
        ag_fail(error, "\"rooms.count\" times \"rooms.positions\" is %" PRId64 "; the most is %d", count, MAX_LISTED);
        return NULL;
    }
    ag_recordings *set = AG_NEW(ag_recordings, 1);
    *set = (ag_recordings){.kind = AG_RESPONSES,
                           .rate_hz = context->rate_hz,
                           .channels = context->receiver ? context->receiver->array.microphones
                                                         : ag_order_channels(context->order),
                           .count = (int)count,
                           .items = ag_allocate(count, sizeof(ag_recording) + NAME_SIZE)};
    char *name = (char *)(set->items + count);
    bank_job job = {options, context};
    room_plan plan;
    for (int index = 0; index < options->count; index++) {
        plan_room(&plan, &job, index);
        if (!check_room(&plan, options, error)) {
            ag_recordings_close(set);
            return NULL;
        }
        for (int i = 0; i < options->positions; i++, name += NAME_SIZE)
            set->items[index * options->positions + i] = recording_of(name, &plan, &job, index, i);
    }
    return set;
}

ag_bank_place ag_room_bank_place(const ag_room_bank_options *options, const ag_data_context *context, int item)
{
    room_plan plan;
    plan_room(&plan, &(bank_job){options, context}, item / options->positions);
    return place_of(&plan, options, item % options->positions);
}

ag_audio ag_room_bank_simulate(const ag_room_bank_options *options, const ag_data_context *context, int item)
{
    return response_of(ag_room_bank_place(options, context, item));
}
