/* The steady background of a real room, as a real microphone gives it: diffuse noise of an uneven spectrum, a machine
 * in one direction, rumble, hum, and the microphone's own hiss. Each clip draws the level and the shape of each. */
#pragma once

#include "data/mixing/clips.h"

ag_clip_plan ag_room_tone_plan(int clips, int rate_hz);
