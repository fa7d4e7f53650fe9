/* Simulates a bank of responses: random shoebox rooms, each with one microphone and several source positions. */
#pragma once

#include "data/mixing/random_room.h"
#include "data/store/selection.h"
#include "spatial/rooms/moving_source.h"

typedef struct {
    int count, positions;
    ag_room_ranges room;
    ag_range distance_m, elevation_deg;
    double wall_margin_m, max_seconds, early_s, microphone_error, microphone_scattering, high_pass_hz;
    double ideal_share; /* keep it last: at 0 it stays out of the cache's key */
} ag_room_bank_options;

ag_room_bank_options ag_room_bank_read(ag_settings settings);

/* The bank for this split, from the cache if it is there. Direct sounds have a gain of 1. */
ag_recordings *ag_room_bank_open(const ag_room_bank_options *options, const ag_data_context *context, ag_error *error);

/* Only the bank's index, without samples. Get each response from ag_room_bank_simulate(), and free it. */
ag_recordings *ag_room_bank_list(const ag_room_bank_options *options, const ag_data_context *context, ag_error *error);
ag_audio ag_room_bank_simulate(const ag_room_bank_options *options, const ag_data_context *context, int item);

/* All that one response follows from, for rendering a source that moves through its place. */
typedef struct {
    ag_moving_source source; /* with a velocity of 0 */
    double high_pass_hz, microphone_error, microphone_scattering;
    ag_random microphone;
} ag_bank_place;

ag_bank_place ag_room_bank_place(const ag_room_bank_options *options, const ag_data_context *context, int item);
/* The response of the direct path alone, with the microphone's faults. Free it. */
ag_audio ag_room_bank_direct_path(const ag_bank_place *place);
/* Gives ideal sound from that place the bank's high-pass and the faults of the room's microphone. */
void ag_room_bank_colour(ag_audio *sound, const ag_bank_place *place);
