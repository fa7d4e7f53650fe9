/* The short-time Fourier transform of one channel, and its inverse.
 *
 * Frame t is centred on sample t * hop_samples, and the signal is zero outside its length. A window shorter than the
 * transform is padded on both sides. The values are those of librosa.stft(). */
#pragma once

#include "spatial/signal/fft.h"

#include <stdint.h>

/* Periodic Hann; sin(pi (n + 1/2) / length); and flat over its middle half, for frames that do not overlap. */
typedef enum { AG_WINDOW_HANN, AG_WINDOW_SINE, AG_WINDOW_TUKEY } ag_window;

typedef struct {
    int fft_size;       /* even; sizes that ag_fourier_takes() run on the vector kernels, others on KISS FFT */
    int window_samples; /* at most fft_size; 0 stands for fft_size */
    int hop_samples;
    ag_window window;
} ag_stft_options;

/* Holds scratch memory, so each thread needs its own. Nothing is allocated after ag_stft_new(). */
typedef struct ag_stft ag_stft;

ag_stft *ag_stft_new(ag_stft_options options);
void ag_stft_free(ag_stft *stft);
int ag_stft_bins(const ag_stft *stft);                       /* fft_size / 2 + 1 */
int64_t ag_stft_frames(const ag_stft *stft, int64_t length); /* 1 + length / hop_samples */
const float *ag_stft_window(const ag_stft *stft);            /* [fft_size], with its padding */

/* spectrum: [ag_stft_frames(length)][bins]. The inverse is the least-squares one, and undoes the forward transform
 * wherever a window covers the sample: everywhere, if the hop is at most half the window. */
void ag_stft_forward(ag_stft *stft, ag_complex *spectrum, const float *samples, int64_t length);
void ag_stft_inverse(ag_stft *stft, float *samples, const ag_complex *spectrum, int64_t length);

/* The same for a piece of a signal: `frames` frames, of which the first is centred on sample `centre`. The second adds
 * to the samples, and leaves those at either end that lack a frame incomplete. */
void ag_stft_forward_frames(ag_stft *stft, ag_complex *spectrum, int64_t frames, const float *samples, int64_t length,
                            int64_t centre);
void ag_stft_add_frames(ag_stft *stft, float *samples, int64_t length, const ag_complex *spectrum, int64_t frames,
                        int64_t centre);

/* The adjoint of ag_stft_inverse(): turns a gradient of the samples into one of the real and imaginary parts. */
void ag_stft_inverse_adjoint(ag_stft *stft, ag_complex *spectrum, const float *samples, int64_t length);

/* The layout that kernels work on. A tile holds ag_stft_lanes() successive frames as [bin][re, im][frame], and is
 * aligned to 64 bytes. `centre` is the sample on which its first frame is centred, and may lie outside the signal. */
int ag_stft_lanes(const ag_stft *stft);
int64_t ag_stft_tile_floats(const ag_stft *stft);
void ag_stft_analyse(ag_stft *stft, float *tile, const float *samples, int64_t length, int64_t centre, float gain);

/* Adds the tile's frames to the samples, windowed so that successive tiles sum to the signal. The hop is at most half
 * the window. */
void ag_stft_synthesise(ag_stft *stft, float *samples, int64_t length, const float *tile, int64_t centre);
