/* A bank of room responses: simulated from the config's ranges, or measured. Each starts just before its direct sound,
 * which comes at about sample AG_ROOM_LEAD_SAMPLES. */
#pragma once

#include "data/mixing/room_bank.h"
#include "data/source.h"

typedef struct {
    ag_room_bank_options simulated; /* used if the selection has no path */
    bool cached;                    /* if false, each response is simulated on demand, using `context` */
    bool measures_directions;       /* each is that of the direct sound, whatever the table or the geometry says */
    ag_data_context context;
    ag_selection selection;
    ag_groups groups; /* the rooms */
} ag_rooms;

ag_rooms ag_rooms_read(ag_settings settings);
/* Each split simulates rooms of its own, once: the bank is cached. */
bool ag_rooms_open(ag_rooms *rooms, const ag_data_context *context, ag_error *error);
void ag_rooms_free(ag_rooms *rooms);

int ag_rooms_pick_room(const ag_rooms *rooms, ag_random *random);

/* Picks a random response of `room` at least `apart_deg` from every direction in `taken`, or else the furthest from
 * them. Returns its index in the selection. ag_selected() gives its direction, distance and reverberation time. */
int ag_rooms_pick(const ag_rooms *rooms, int room, const ag_vec3 *taken, int taken_count, double apart_deg,
                  ag_random *random);

/* Reads the first `channels` of a response into scratch->response. */
bool ag_rooms_load(const ag_rooms *rooms, int position, int channels, ag_scratch *scratch, ag_error *error);
