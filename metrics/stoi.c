#include "metrics/stoi.h"

#include "base/memory.h"
#include "spatial/signal/fft.h"
#include "spatial/signal/resample.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { RATE_HZ = 10000, FRAME = 256, HOP = FRAME / 2, FFT_SIZE = 512, BANDS = 15, SEGMENT = 30, PIECE = 2048 };
enum { REFERENCE, ESTIMATE, SIGNALS };

#define LOWEST_CENTRE_HZ 150.0
#define SPEECH_RANGE 1e-4 /* of a frame's energy: 40 dB */
#define LOWEST_SDR_DB (-15.0)

/* What one pass has gathered. */
typedef struct {
    float frame[SIGNALS][FRAME];
    int filled;
    float joined[SIGNALS][FRAME + HOP]; /* the frames that were kept, overlapped and added */
    int64_t kept;
    double envelopes[SIGNALS][BANDS][SEGMENT]; /* rings */
    double sum;
    int64_t count;
} progress;

struct ag_stoi {
    ag_resampler *resampler;
    ag_fft *fft;
    float window[FRAME], piece[SIGNALS][PIECE];
    int edges[BANDS + 1]; /* third octaves, in bins */
    int pass;
    double loudest;
    progress now;
};

static double norm_of(const double *values)
{
    double sum = 0;
    for (int i = 0; i < SEGMENT; i++)
        sum += values[i] * values[i];
    return sqrt(sum);
}

static void remove_mean(double *values)
{
    double sum = 0;
    for (int i = 0; i < SEGMENT; i++)
        sum += values[i];
    for (int i = 0; i < SEGMENT; i++)
        values[i] -= sum / SEGMENT;
}

/* The estimate is brought to the reference's level and clipped, so that one bad frame does not decide. */
static double correlation(const double *reference, const double *estimate)
{
    double gain = norm_of(reference) / (norm_of(estimate) + DBL_MIN), limit = 1 + pow(10, -LOWEST_SDR_DB / 20);
    double x[SEGMENT], y[SEGMENT], product = 0;
    for (int i = 0; i < SEGMENT; i++) {
        x[i] = reference[i];
        y[i] = estimate[i] > 0 ? AG_MIN(gain * estimate[i], limit * reference[i]) : 0;
    }
    remove_mean(x);
    remove_mean(y);
    for (int i = 0; i < SEGMENT; i++)
        product += x[i] * y[i];
    return product / (norm_of(x) * norm_of(y) + DBL_MIN);
}

static void add_envelopes(ag_stoi *stoi, int64_t index)
{
    progress *now = &stoi->now;
    for (int signal = 0; signal < SIGNALS; signal++) {
        float samples[FFT_SIZE] = {0};
        ag_complex spectrum[FFT_SIZE / 2 + 1];
        for (int i = 0; i < FRAME; i++)
            samples[i] = stoi->window[i] * now->joined[signal][i];
        ag_fft_forward(stoi->fft, spectrum, samples);
        for (int band = 0; band < BANDS; band++) {
            double power = 0;
            for (int bin = stoi->edges[band]; bin < stoi->edges[band + 1]; bin++)
                power += ag_complex_power(spectrum[bin]);
            now->envelopes[signal][band][index % SEGMENT] = sqrt(power);
        }
    }
    for (int band = 0; band < BANDS && index + 1 >= SEGMENT; band++, now->count++)
        now->sum += correlation(now->envelopes[REFERENCE][band], now->envelopes[ESTIMATE][band]);
}

/* A frame of the joined signal is whole once the next kept frame has been added. */
static void keep_frame(ag_stoi *stoi)
{
    progress *now = &stoi->now;
    for (int signal = 0; signal < SIGNALS; signal++) {
        float *joined = now->joined[signal];
        memmove(joined, joined + HOP, FRAME * sizeof(float));
        memset(joined + FRAME, 0, HOP * sizeof(float));
        for (int i = 0; i < FRAME; i++)
            joined[HOP + i] += stoi->window[i] * now->frame[signal][i];
    }
    if (now->kept++ > 0)
        add_envelopes(stoi, now->kept - 2);
}

static void end_frame(ag_stoi *stoi)
{
    progress *now = &stoi->now;
    double energy = 0;
    for (int i = 0; i < FRAME; i++) {
        double sample = (double)stoi->window[i] * now->frame[REFERENCE][i];
        energy += sample * sample;
    }
    if (stoi->pass == 0)
        stoi->loudest = fmax(stoi->loudest, energy);
    else if (energy > SPEECH_RANGE * stoi->loudest)
        keep_frame(stoi);
    for (int signal = 0; signal < SIGNALS; signal++)
        memcpy(now->frame[signal], now->frame[signal] + HOP, HOP * sizeof(float));
    now->filled = HOP;
}

/* As in the authors' code, a frame counts only if a sample follows it. */
static void receive(void *context, const float *samples, int64_t stride, int64_t count)
{
    ag_stoi *stoi = context;
    for (int64_t i = 0; i < count; i++, stoi->now.filled++) {
        if (stoi->now.filled == FRAME)
            end_frame(stoi);
        for (int signal = 0; signal < SIGNALS; signal++)
            stoi->now.frame[signal][stoi->now.filled] = samples[signal * stride + i];
    }
}

ag_stoi *ag_stoi_new(int rate_hz, ag_error *error)
{
    ag_stoi *stoi = AG_NEW(ag_stoi, 1);
    if (!(stoi->resampler = ag_resampler_new(SIGNALS, rate_hz, RATE_HZ, receive, stoi, error))) {
        free(stoi);
        return NULL;
    }
    stoi->fft = ag_fft_new(FFT_SIZE);
    for (int i = 0; i < FRAME; i++)
        stoi->window[i] = (float)(0.5 - 0.5 * cos(2 * M_PI * (i + 1) / (FRAME + 1)));
    for (int band = 0; band <= BANDS; band++)
        stoi->edges[band] = (int)lround(LOWEST_CENTRE_HZ * exp2((2 * band - 1) / 6.0) * FFT_SIZE / RATE_HZ);
    return stoi;
}

void ag_stoi_free(ag_stoi *stoi)
{
    if (!stoi)
        return;
    ag_resampler_free(stoi->resampler);
    ag_fft_free(stoi->fft);
    free(stoi);
}

void ag_stoi_add(ag_stoi *stoi, const float *reference, const float *estimate, int64_t count)
{
    for (int64_t done = 0; done < count; done += PIECE) {
        int64_t part = AG_MIN(PIECE, count - done);
        memcpy(stoi->piece[REFERENCE], reference + done, part * sizeof(float));
        memcpy(stoi->piece[ESTIMATE], estimate + done, part * sizeof(float));
        ag_resampler_push(stoi->resampler, (const float *)stoi->piece, PIECE, part);
    }
}

double ag_stoi_end_pass(ag_stoi *stoi)
{
    ag_resampler_finish(stoi->resampler);
    double score = stoi->now.count > 0 ? stoi->now.sum / (double)stoi->now.count : NAN;
    stoi->now = (progress){0};
    stoi->pass = (stoi->pass + 1) % AG_STOI_PASSES;
    if (stoi->pass == 0)
        stoi->loudest = 0;
    return score;
}

double ag_stoi_of(ag_stoi *stoi, const float *reference, const float *estimate, int64_t count)
{
    double score = NAN;
    for (int pass = 0; pass < AG_STOI_PASSES; pass++) {
        ag_stoi_add(stoi, reference, estimate, count);
        score = ag_stoi_end_pass(stoi);
    }
    return score;
}
