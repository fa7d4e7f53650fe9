#include "data/mixing/rooms.h"

#include "base/memory.h"
#include "spatial/rooms/direct_sound.h"
#include "spatial/rooms/room.h"

ag_rooms ag_rooms_read(ag_settings settings)
{
    static const char *const ORIGINS[] = {"positions", "direct_sound", NULL};
    ag_rooms rooms = {.simulated = ag_room_bank_read(settings)};
    rooms.selection = ag_selection_read(settings, AG_RESPONSES);
    rooms.cached = ag_settings_bool(settings, "cache", true);
    rooms.measures_directions = ag_settings_choice(settings, "directions_from", ORIGINS) == 1;
    return rooms;
}

static bool open_simulated(ag_rooms *rooms, const ag_data_context *context, ag_error *error)
{
    ag_selection *selection = &rooms->selection;
    rooms->context = (ag_data_context){context->split, context->rate_hz, context->order, .seed = context->seed,
                                       .receiver = context->receiver};
    selection->set = (rooms->cached ? ag_room_bank_open : ag_room_bank_list)(&rooms->simulated, context, error);
    if (!selection->set)
        return false;
    selection->by_prefix = false;
    selection->count = selection->set->count;
    selection->indices = AG_NEW(int, selection->count);
    for (int i = 0; i < selection->count; i++)
        selection->indices[i] = i;
    return true;
}

/* A simulated room's first reflections can be left out, however early they come. */
static bool direct_intensity(ag_vec3 *intensity, const ag_rooms *rooms, int position, ag_scratch *scratch,
                             ag_error *error)
{
    if (!rooms->selection.path) {
        ag_bank_place place = ag_room_bank_place(&rooms->simulated, &rooms->context, position);
        ag_audio path = ag_room_bank_direct_path(&place);
        *intensity = ag_response_intensity(&path, path.length);
        ag_audio_free(&path);
        return true;
    }
    if (!ag_rooms_load(rooms, position, 4, scratch, error))
        return false;
    const ag_audio *response = &scratch->response.audio;
    *intensity = ag_response_intensity(response, ag_direct_sound_end(response, AG_ROOM_LEAD_SAMPLES));
    return true;
}

static bool measure_directions(ag_rooms *rooms, const ag_data_context *context, ag_error *error)
{
    const ag_selection *selection = &rooms->selection;
    if (context->format == AG_CHANNELS_MIC)
        return ag_fail(error, "%s: only Ambisonics gives the direct sound's direction; leave out \"directions_from\"",
                       ag_config_name(selection->section.config));
    ag_scratch scratch = {0};
    bool ok = true;
    ag_vec3 intensity;
    for (int i = 0; i < selection->count && (ok = direct_intensity(&intensity, rooms, i, &scratch, error)); i++) {
        if (ag_vec3_length(intensity) > 0)
            selection->set->items[selection->indices[i]].direction = ag_vec3_unit(intensity);
        else
            ag_warn("the direct sound of %s has no direction, so it keeps its label", ag_selected(selection, i)->name);
    }
    ag_scratch_free(&scratch);
    return ok;
}

bool ag_rooms_open(ag_rooms *rooms, const ag_data_context *context, ag_error *error)
{
    if (!(rooms->selection.path ? ag_selection_open(&rooms->selection, context, error)
                                : open_simulated(rooms, context, error)))
        return false;
    rooms->groups = ag_selection_groups(&rooms->selection);
    return !rooms->measures_directions || measure_directions(rooms, context, error);
}

void ag_rooms_free(ag_rooms *rooms)
{
    ag_selection_free(&rooms->selection);
    ag_groups_free(&rooms->groups);
}

int ag_rooms_pick_room(const ag_rooms *rooms, ag_random *random)
{
    return (int)ag_random_below(random, (int64_t)rooms->groups.names.count);
}

int ag_rooms_pick(const ag_rooms *rooms, int room, const ag_vec3 *taken, int taken_count, double apart_deg,
                  ag_random *random)
{
    int chosen = -1, suitable = 0;
    double widest_deg = -1;
    for (int i = rooms->groups.first[room]; i < rooms->groups.first[room + 1]; i++) {
        int position = rooms->groups.members[i];
        double nearest_deg = 180;
        for (int other = 0; other < taken_count; other++)
            nearest_deg =
                fmin(nearest_deg, ag_angle_deg(ag_selected(&rooms->selection, position)->direction, taken[other]));
        /* Reservoir sampling: the nth suitable response replaces the choice with probability 1 / n. */
        bool far_enough = nearest_deg >= apart_deg;
        suitable += far_enough;
        if (far_enough ? ag_random_below(random, suitable) == 0 : nearest_deg > widest_deg)
            chosen = position;
        widest_deg = fmax(widest_deg, nearest_deg);
    }
    return chosen;
}

bool ag_rooms_load(const ag_rooms *rooms, int position, int channels, ag_scratch *scratch, ag_error *error)
{
    const ag_selection *selection = &rooms->selection;
    ag_scratch_audio *response = &scratch->response;
    if (!rooms->cached && !selection->path) {
        ag_audio_free(&response->audio);
        response->audio = ag_room_bank_simulate(&rooms->simulated, &rooms->context, position);
        response->capacity = response->audio.channels * response->audio.length;
        response->audio.channels = channels;
        return true;
    }
    ag_audio_reshape(&response->audio, &response->capacity, channels, ag_selected(selection, position)->length,
                     selection->set->rate_hz);
    return ag_recordings_read(selection->set, selection->indices[position], 0, &response->audio, &scratch->read, error);
}
