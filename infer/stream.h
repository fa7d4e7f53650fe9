/* Runs a predictor on a signal of any length, pushed in blocks of any size, in overlapping chunks. A causal
 * model runs each step as soon as its samples are there.
 *
 * The results do not depend on the block sizes. Memory is constant, and nothing is allocated once a whole chunk has
 * run. A stream serves one thread at a time. Several may share a predictor whose weights are not frozen. */
#pragma once

#include "infer/predictor.h"
#include "spatial/signal/resample.h"

typedef struct ag_stream ag_stream;

/* Receives steps first .. first + count - 1, as rows[count][framing.width], in order and each once. */
typedef void ag_step_sink(void *context, const float *rows, int64_t first, int count);

typedef struct {
    int rate_hz;  /* of the pushed audio; 0 is the model's */
    int channels; /* pushed; 0 is the model's. Further ones are dropped, and missing ones are silent */
    /* One of the two. Audio, from a head that gives it, has the rate and the length of what was pushed. */
    ag_step_sink *on_steps;
    ag_sample_sink *on_audio;
    void *context;
} ag_stream_options;

/* The predictor must outlive the stream. */
ag_stream *ag_stream_new(const ag_predictor *predictor, ag_stream_options options, ag_error *error);
void ag_stream_free(ag_stream *stream);

/* The extra inputs of the chunks that run from now on, as the head's header defines them. They are borrowed. */
void ag_stream_request(ag_stream *stream, const void *request);

/* Channel c starts at samples + c * stride. Calls the sink with the results that become ready. */
void ag_stream_push(ag_stream *stream, const float *samples, int64_t stride, int64_t count);
/* Flushes the remaining output to the sink, including a last, partial step. The next push starts a new signal. */
void ag_stream_finish(ag_stream *stream);

/* The worst-case latency, in pushed samples. */
int64_t ag_stream_latency(const ag_stream *stream);
