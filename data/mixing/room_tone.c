/* A clip is made as one spectrum, so it is periodic. Levels are spectral densities in dB. */
#include "data/mixing/room_tone.h"

#include "base/memory.h"
#include "spatial/ambisonics/diffuse.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/signal/fft.h"

#define CLIP_SECONDS 2
#define ROOM_TONE_STREAM 0x746f6e65
#define LOWEST_HZ 10.0
#define KNOTS_PER_OCTAVE 2

enum { KNOTS = 16 * KNOTS_PER_OCTAVE, HUM_PARTIALS = 6 };

typedef struct {
    int bins, channels;
    double bin_hz;
    ag_complex *spectra; /* [channels][bins] */
    ag_complex *noise;   /* [bins] */
    float *gains;        /* [bins] */
    ag_random *random;
} tone;

typedef struct {
    double level_db, db_per_octave; /* at and from `corner_hz` */
    double corner_hz, ripple_db;
} shape;

/* Flat below the corner, sloping above it, and with a random smooth ripple. */
static void set_shape(const tone *self, shape wanted)
{
    float knots[KNOTS];
    for (int i = 0; i < KNOTS; i++) {
        double octaves = fmax(log2(LOWEST_HZ / wanted.corner_hz) + (double)i / KNOTS_PER_OCTAVE, 0);
        double ripple_db = wanted.ripple_db * ag_random_normal(self->random);
        knots[i] = (float)pow(10, (wanted.level_db + wanted.db_per_octave * octaves + ripple_db) / 20);
    }
    for (int bin = (int)ceil(2 * LOWEST_HZ / self->bin_hz); bin < self->bins; bin++) {
        float place = KNOTS_PER_OCTAVE * log2f((float)(bin * self->bin_hz / LOWEST_HZ));
        int knot = (int)place;
        self->gains[bin] = knots[knot] + (place - (float)knot) * (knots[knot + 1] - knots[knot]);
    }
}

static void add_noise(const tone *self, int channel, float gain)
{
    ag_complex *spectrum = self->spectra + (int64_t)channel * self->bins;
    for (int bin = 0; bin < self->bins; bin++) {
        spectrum[bin].re += gain * self->gains[bin] * self->noise[bin].re;
        spectrum[bin].im += gain * self->gains[bin] * self->noise[bin].im;
    }
}

static void add_uncorrelated(const tone *self, double directional_gain)
{
    for (int channel = 0; channel < self->channels; channel++) {
        ag_white_noise(&self->noise->re, 2 * (int64_t)self->bins, self->random);
        add_noise(self, channel, (float)((channel ? directional_gain : 1) / ag_n3d_factor(channel)));
    }
}

/* In a standing wave, the velocity can be far stronger or weaker than a plane wave's. */
static void add_coherent(const tone *self, double directional_gain)
{
    float harmonics[AG_MAX_CHANNELS];
    ag_harmonics(harmonics, ag_channels_order(self->channels), ag_random_direction(self->random));
    ag_white_noise(&self->noise->re, 2 * (int64_t)self->bins, self->random);
    for (int channel = 0; channel < self->channels; channel++)
        add_noise(self, channel, (float)(harmonics[channel] * (channel ? directional_gain : 1)));
}

static double draw(const tone *self, double low, double high)
{
    return ag_random_uniform(self->random, low, high);
}

static void add_hum(const tone *self)
{
    double fundamental_hz = draw(self, 45, 130), level_db = draw(self, 5, 30);
    for (int bin = 0; bin < self->bins; bin++)
        self->gains[bin] = 0;
    for (int partial = 1; partial <= HUM_PARTIALS; partial++)
        self->gains[AG_MIN(lround(partial * fundamental_hz / self->bin_hz), self->bins - 1)] =
            (float)pow(10, (level_db - draw(self, 0, 25)) / 20);
    add_coherent(self, draw(self, 0.3, 1.5));
}

static void add_parts(const tone *self)
{
    shape room = {.db_per_octave = draw(self, -9, -1), .ripple_db = 2.5};
    room.corner_hz = 50 * exp2(draw(self, 0, 3.5));
    set_shape(self, room);
    add_uncorrelated(self, draw(self, 0.7, 1.3));

    shape machine = room;
    machine.level_db = draw(self, -25, -5);
    machine.ripple_db = 4;
    set_shape(self, machine);
    add_coherent(self, 1);

    shape rumble = {.level_db = draw(self, -15, 15), .ripple_db = 3};
    rumble.corner_hz = draw(self, 25, 150);
    rumble.db_per_octave = draw(self, -24, -12);
    set_shape(self, rumble);
    add_coherent(self, draw(self, 0.2, 1.5));
    add_uncorrelated(self, draw(self, 0.3, 3));

    set_shape(self, (shape){.level_db = draw(self, -60, -20), .corner_hz = LOWEST_HZ});
    add_uncorrelated(self, draw(self, 1, 3));
    if (draw(self, 0, 1) < 0.3)
        add_hum(self);
}

static bool make_clip(ag_audio *clip, const void *recipe, const ag_draw *from, ag_error *error)
{
    (void)recipe, (void)error;
    int bins = (int)(clip->length / 2 + 1);
    tone self = {.bins = bins,
                 .channels = clip->channels,
                 .bin_hz = (double)clip->rate_hz / (double)clip->length,
                 .spectra = AG_NEW(ag_complex, (size_t)(clip->channels + 1) * bins),
                 .gains = AG_NEW(float, bins),
                 .random = from->random};
    self.noise = self.spectra + (int64_t)clip->channels * bins;
    add_parts(&self);
    ag_fft *fft = ag_fft_new((int)clip->length);
    for (int channel = 0; channel < clip->channels; channel++)
        ag_fft_inverse(fft, ag_audio_channel(clip, channel), self.spectra + (int64_t)channel * bins);
    ag_fft_free(fft);
    free(self.spectra);
    free(self.gains);
    return true;
}

ag_clip_plan ag_room_tone_plan(int clips, int rate_hz)
{
    return (ag_clip_plan){make_clip, NULL, ROOM_TONE_STREAM, clips, ag_fft_good_size(CLIP_SECONDS * rate_hz)};
}
