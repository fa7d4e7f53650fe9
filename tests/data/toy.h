/* Tiny recordings and loaders, for the tests of data. All is at TOY_RATE_HZ, in the test's folder. */
#pragma once

#include "data/loader.h"
#include "tests/support/support.h"

#define TOY_RATE_HZ 2000
#define TOY_FRAME (TOY_RATE_HZ / AG_LABEL_FRAMES_PER_SECOND)

void toy_save(const char *name, const ag_audio *audio);
/* White noise, different for each seed. Four channels are a plane wave from the front. */
void toy_noise(const char *name, int channels, double seconds, uint64_t seed);
/* sounds/{bell,drum,horn}/{0,1,2,3}.wav: a second of noise each. */
void toy_sounds(void);

/* `data` is the text of the section, with ' for ", and `rest` any further top-level keys. Opens all splits. */
ag_loader *toy_try_loader(const char *data, const char *rest, ag_error *error);
ag_loader *toy_loader(const char *data, const char *rest);
void toy_assert_refused(const char *data, const char *message);

/* A copy of one augmented example, whose memory lasts until the test ends. */
ag_example toy_example(ag_loader *loader, ag_split split, int64_t index);
bool toy_same_audio(const ag_audio *a, const ag_audio *b);

/* Where the sound of one label frame comes from, by its intensity. */
ag_vec3 toy_heard_direction(const ag_audio *field, int frame);
double toy_frame_rms(const ag_audio *audio, int channel, int frame);
