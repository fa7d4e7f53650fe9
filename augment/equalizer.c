/* Random equalisation (Takahashi et al. 2016): second-order peaking filters. By default all channels get the same ones,
 * so every direction stays where it was. Filters that differ between channels stand for a microphone's faults. */
#include "augment/step.h"

#include "base/memory.h"

/* A recursive filter cannot be vectorised along time, so the lanes are four channels. */
typedef float quad __attribute__((vector_size(16)));

enum { LANES = 4, BLOCK = 256, MAX_BANDS = 16 };

enum { ALL_CHANNELS, DIRECTIONAL_CHANNELS, EACH_DIRECTIONAL_CHANNEL };

typedef struct {
    int bands, channels;
    ag_range frequency_hz, gain_db, q;
} settings;

/* y = x + gain * band, where band is x through (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2). */
typedef struct {
    float gain, a1, a2;
} peak;

typedef struct {
    quad gain, a1, a2;
} lane_peaks;

static void configure(ag_augment_step *step, ag_section section)
{
    settings *own = step->settings;
    own->bands = ag_config_int(section, "bands", 1, 1, MAX_BANDS);
    own->frequency_hz = ag_config_range(section, "frequency_hz", (ag_range){100, 6000}, 20, 96000);
    own->gain_db = ag_config_range(section, "gain_db", (ag_range){-8, 8}, -40, 40);
    own->q = ag_config_range(section, "q", (ag_range){1, 9}, 0.1, 50);
    own->channels = ag_config_choice(section, "channels", (const char *const[]){"all", "directional", "each", NULL});
    step->keeps_omni = own->channels != ALL_CHANNELS;
    if (step->keeps_omni && (step->format != AG_CHANNELS_AMBISONICS || step->order_in == 0))
        ag_config_reject(section, "channels", "must be \"all\", since this audio is not a sound field");
}

/* The bilinear transform of an analogue peak, whose cut exactly undoes its boost. */
static peak draw_peak(const settings *own, int rate_hz, ag_random *random)
{
    double frequency_hz = exp(ag_random_uniform(random, log(own->frequency_hz.low), log(own->frequency_hz.high)));
    double angle = 2 * M_PI * fmin(frequency_hz / rate_hz, 0.45);
    double root_gain = sqrt(ag_gain_of_db(ag_draw_within(random, own->gain_db)));
    double width = sin(angle) / (2 * ag_draw_within(random, own->q)), a0 = 1 + width / root_gain;
    return (peak){(float)(width * (root_gain - 1 / root_gain) / a0), (float)(-2 * cos(angle) / a0),
                  (float)((1 - width / root_gain) / a0)};
}

static void filter_block(quad *block, int count, lane_peaks filter, quad *state)
{
    quad last = state[0], before = state[1];
    for (int at = 0; at < count; at++) {
        quad current = (block[at] - filter.a2 * before) - filter.a1 * last;
        block[at] += filter.gain * (current - before);
        before = last;
        last = current;
    }
    state[0] = last;
    state[1] = before;
    for (int lane = 0; lane < LANES; lane++) /* in silence the state would decay into subnormals, which are slow */
        if (fabsf(last[lane]) + fabsf(before[lane]) < 1e-20F)
            state[0][lane] = state[1][lane] = 0;
}

static void filter_channels(const ag_augment_example *example, int first, const lane_peaks *peaks, int bands)
{
    ag_audio *audio = example->audio;
    float *rows[LANES]; /* lanes past the last channel repeat it */
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = ag_audio_channel(audio, AG_MIN(first + lane, audio->channels - 1));
    quad block[BLOCK], at_rest[MAX_BANDS][2] = {0};
    quad(*states)[2] = ag_step_carry(example, at_rest, sizeof at_rest);
    for (int64_t start = 0; start < audio->length; start += BLOCK) {
        int count = (int)AG_MIN(BLOCK, audio->length - start);
        for (int at = 0; at < count; at++)
            block[at] = (quad){rows[0][start + at], rows[1][start + at], rows[2][start + at], rows[3][start + at]};
        for (int band = 0; band < bands; band++)
            filter_block(block, count, peaks[band], states[band]);
        for (int at = 0; at < count; at++) {
            rows[0][start + at] = block[at][0];
            rows[1][start + at] = block[at][1];
            rows[2][start + at] = block[at][2];
            rows[3][start + at] = block[at][3];
        }
    }
}

static void apply(const ag_augment_step *step, const ag_augment_example *example)
{
    const settings *own = step->settings;
    peak peaks[MAX_BANDS];
    for (int band = 0; band < own->bands; band++)
        peaks[band] = draw_peak(own, example->audio->rate_hz, example->random);
    for (int first = 0; first < example->audio->channels; first += LANES) {
        lane_peaks lanes[MAX_BANDS];
        for (int i = 0; i < own->bands * LANES; i++) {
            int band = i / LANES, lane = i % LANES;
            if (own->channels == EACH_DIRECTIONAL_CHANNEL && first + lane < example->audio->channels)
                peaks[band] = draw_peak(own, example->audio->rate_hz, example->random);
            lanes[band].gain[lane] = step->keeps_omni && first + lane == 0 ? 0 : peaks[band].gain;
            lanes[band].a1[lane] = peaks[band].a1;
            lanes[band].a2[lane] = peaks[band].a2;
        }
        filter_channels(example, first, lanes, own->bands);
    }
}

const ag_augment_step_type ag_equalizer_step = {
    .name = "equalizer", .settings_size = sizeof(settings), .configure = configure, .on_waveform = apply};
