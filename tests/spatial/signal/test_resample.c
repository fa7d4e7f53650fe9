#include "base/memory.h"
#include "spatial/signal/resample.h"
#include "tests/support/support.h"

static const int RATES[][2] = {{48000, 24000}, {44100, 16000}, {8000, 24000}, {22050, 24000}, {192000, 16000}};

/* A tone under a Gaussian, at 300 Hz times one more than the channel. */
static ag_audio chirrup(int rate_hz, int64_t length)
{
    ag_audio audio = ag_audio_new(2, length, rate_hz);
    for (int channel = 0; channel < 2; channel++)
        for (int64_t i = 0; i < length; i++) {
            double time = (double)i / rate_hz;
            ag_audio_channel(&audio, channel)[i] =
                (float)(sin(2 * M_PI * 300 * (channel + 1) * time) * exp(-pow((time - 0.05) / 0.01, 2)));
        }
    return audio;
}

Test(resample, gives_the_same_sound_without_delay)
{
    for (int i = 0; i < AG_COUNT(RATES); i++) {
        ag_error error;
        ag_audio audio = chirrup(RATES[i][0], RATES[i][0] / 10 - 1);
        ag_audio expected = chirrup(RATES[i][1], (int64_t)ceil((double)audio.length * RATES[i][1] / RATES[i][0]));
        cr_assert(ag_resample(&audio, RATES[i][1], &error));
        cr_assert_eq(audio.length, expected.length);
        ag_assert_all_close(audio.samples, expected.samples, 2 * audio.length, 1e-4);
        ag_audio_free(&audio);
        ag_audio_free(&expected);
    }
}

static void append(void *context, const float *samples, int64_t stride, int64_t count)
{
    (void)stride;
    ag_audio *audio = context;
    memcpy(audio->samples + audio->length, samples, count * sizeof(float));
    audio->length += count;
}

Test(resample, streams_equal_the_whole_and_keep_their_latency)
{
    enum { LENGTH = 30000 };
    const float *noise = ag_test_noise(LENGTH, 1);
    for (int i = 0; i < AG_COUNT(RATES); i++) {
        ag_error error;
        ag_audio whole = ag_audio_new(1, LENGTH, RATES[i][0]), streamed = ag_audio_new(1, 3 * LENGTH, RATES[i][1]);
        memcpy(whole.samples, noise, LENGTH * sizeof(float));
        cr_assert(ag_resample(&whole, RATES[i][1], &error));
        ag_resampler *resampler = ag_resampler_new(1, RATES[i][0], RATES[i][1], append, &streamed, &error);
        for (int signal = 0; signal < 2; signal++) {
            streamed.length = 0;
            for (int64_t done = 0, block = 1; done < LENGTH; done += block, block = block * 7 % 501) {
                block = AG_MIN(block, LENGTH - done);
                ag_resampler_push(resampler, noise + done, 0, block);
                cr_assert_leq(done + block - streamed.length * RATES[i][0] / RATES[i][1],
                              ag_resampler_latency(resampler));
            }
            ag_resampler_finish(resampler);
            cr_assert_eq(streamed.length, whole.length);
            ag_assert_all_close(streamed.samples, whole.samples, whole.length, signal == 0 ? 0 : 1e-4);
        }
        ag_resampler_free(resampler);
        ag_audio_free(&whole);
        ag_audio_free(&streamed);
    }
}
