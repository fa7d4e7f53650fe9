/* Chunks start a hop apart, and two neighbours are joined in the middle of their overlap. The last one is moved back to
 * end with the signal, so that it has as much input as the others. A causal model's chunks follow one another. */
#include "infer/stream.h"

#include "autograd/carry.h"
#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#define AUDIO_BLOCK 1024

typedef struct {
    float *rows;
    int64_t first, end; /* in steps */
} chunk_result;

struct ag_stream {
    ag_stream_options options;
    ag_framing framing;
    int fade_steps;
    ag_chunk chunk;
    ag_carry *carry; /* of a causal model, or NULL */
    ag_resampler *to_model, *from_model;
    ag_audio history;  /* a ring: sample n is at n % length */
    ag_audio outgoing; /* rows of audio, made planar */
    chunk_result current, previous;

    int64_t pushed, delivered; /* samples at the caller's rate */
    int64_t received;          /* at the model's */
    int64_t next_chunk, emitted;
};

static void deliver_audio(void *context, const float *samples, int64_t stride, int64_t count)
{
    ag_stream *stream = context;
    count = AG_MIN(count, stream->pushed - stream->delivered); /* resampling twice rounds the length up */
    stream->delivered += count;
    if (count > 0)
        stream->options.on_audio(stream->options.context, samples, stride, count);
}

static float *row_of(const ag_stream *stream, const chunk_result *result, int64_t step)
{
    return result->rows + (step - result->first) * stream->framing.width;
}

static void emit_until(ag_stream *stream, int64_t end)
{
    int width = stream->framing.width;
    while (stream->emitted < end) {
        const float *rows = row_of(stream, &stream->current, stream->emitted);
        int count = (int)(end - stream->emitted);
        if (stream->from_model) {
            count = AG_MIN(count, AUDIO_BLOCK);
            for (int channel = 0; channel < width; channel++)
                for (int i = 0; i < count; i++)
                    ag_audio_channel(&stream->outgoing, channel)[i] = rows[i * width + channel];
            ag_resampler_push(stream->from_model, stream->outgoing.samples, AUDIO_BLOCK, count);
        } else {
            stream->options.on_steps(stream->options.context, rows, stream->emitted, count);
        }
        stream->emitted += count;
    }
}

static void cut_chunk(ag_stream *stream, int64_t first_step, int steps)
{
    ag_audio *audio = &stream->chunk.audio;
    int64_t begin = first_step * stream->framing.step_samples - stream->framing.context_samples;
    audio->length = (int64_t)steps * stream->framing.step_samples + 2 * stream->framing.context_samples;
    audio->channels = stream->chunk.predictor->channels;
    memset(audio->samples, 0, audio->channels * audio->length * sizeof(float));
    int64_t end = AG_MIN(begin + audio->length, stream->received);
    for (int64_t at = AG_MAX(begin, 0), count; at < end; at += count) {
        int64_t place = at % stream->history.length;
        count = AG_MIN(end - at, stream->history.length - place);
        for (int channel = 0; channel < stream->history.channels; channel++)
            memcpy(ag_audio_channel(audio, channel) + (at - begin), ag_audio_channel(&stream->history, channel) + place,
                   count * sizeof(float));
    }
    stream->chunk.steps = steps;
}

static void blend_with_previous(ag_stream *stream)
{
    for (int i = 0; i < stream->fade_steps; i++) {
        float weight = 0.5F - 0.5F * cosf((float)M_PI * (i + 0.5F) / stream->fade_steps);
        const float *before = row_of(stream, &stream->previous, stream->emitted + i);
        float *row = row_of(stream, &stream->current, stream->emitted + i);
        for (int j = 0; j < stream->framing.width; j++)
            row[j] = before[j] + weight * (row[j] - before[j]);
    }
}

static void run_chunk(ag_stream *stream, int64_t first_step, int steps)
{
    chunk_result result = {stream->previous.rows, first_step, first_step + steps};
    stream->previous = stream->current;
    stream->current = result;
    cut_chunk(stream, first_step, steps);
    stream->chunk.continues = stream->carry && first_step > 0;
    if (stream->carry && first_step == 0)
        ag_carry_clear(stream->carry);
    ag_tape_begin(stream->chunk.tape, (ag_step){.carry = stream->carry});
    stream->chunk.predictor->head->run(&stream->chunk, result.rows);
    if (stream->previous.end > 0)
        blend_with_previous(stream);
}

static void run_next_chunk(ag_stream *stream)
{
    const ag_framing *framing = &stream->framing;
    run_chunk(stream, stream->next_chunk, framing->chunk_steps);
    stream->next_chunk += framing->hop_steps;
    emit_until(stream, stream->next_chunk + (framing->chunk_steps - framing->hop_steps - stream->fade_steps) / 2);
}

static void receive(void *context, const float *samples, int64_t stride, int64_t count)
{
    ag_stream *stream = context;
    const ag_framing *framing = &stream->framing;
    for (int64_t done = 0, part; done < count; done += part) {
        int64_t needed = (stream->next_chunk + framing->chunk_steps) * framing->step_samples + framing->context_samples;
        int64_t place = stream->received % stream->history.length;
        part = AG_MIN(count - done, AG_MIN(needed - stream->received, stream->history.length - place));
        for (int channel = 0; channel < stream->history.channels; channel++)
            memcpy(ag_audio_channel(&stream->history, channel) + place, samples + channel * stride + done,
                   part * sizeof(float));
        stream->received += part;
        if (stream->received == needed)
            run_next_chunk(stream);
    }
}

void ag_stream_push(ag_stream *stream, const float *samples, int64_t stride, int64_t count)
{
    stream->pushed += count;
    ag_resampler_push(stream->to_model, samples, stride, count);
}

void ag_stream_finish(ag_stream *stream)
{
    const ag_framing *framing = &stream->framing;
    ag_resampler_finish(stream->to_model);
    int64_t total = AG_CEIL_DIV(stream->received, framing->step_samples);
    while (stream->next_chunk + framing->chunk_steps < total)
        run_next_chunk(stream);
    if (stream->current.end < total) {
        int64_t first = AG_ROUND_UP(AG_MAX(total - framing->chunk_steps, 0), framing->alignment_steps);
        run_chunk(stream, first, (int)AG_MAX(total - first, framing->shortest_steps));
    }
    emit_until(stream, total);
    if (stream->from_model)
        ag_resampler_finish(stream->from_model);
    stream->pushed = stream->delivered = stream->received = stream->next_chunk = stream->emitted = 0;
    stream->current.end = 0;
}

void ag_stream_request(ag_stream *stream, const void *request)
{
    stream->chunk.request = request;
}

int64_t ag_stream_latency(const ag_stream *stream)
{
    const ag_framing *framing = &stream->framing;
    int64_t samples = (int64_t)framing->chunk_steps * framing->step_samples + framing->context_samples;
    if (stream->from_model)
        samples += ag_resampler_latency(stream->from_model);
    return ag_resampler_latency(stream->to_model) +
           ag_resampled_length(samples, stream->chunk.predictor->rate_hz, stream->options.rate_hz);
}

ag_stream *ag_stream_new(const ag_predictor *predictor, ag_stream_options options, ag_error *error)
{
    const ag_framing *framing = &predictor->framing;
    assert(options.on_audio ? framing->audio : options.on_steps != NULL);
    options.rate_hz = options.rate_hz ? options.rate_hz : predictor->rate_hz;
    int channels = options.channels ? AG_MIN(options.channels, predictor->channels) : predictor->channels;
    int64_t longest = (int64_t)framing->chunk_steps * framing->step_samples + 2 * framing->context_samples;
    size_t values = (size_t)framing->chunk_steps * framing->width;
    int fade_steps = (int)(framing->fade * (framing->chunk_steps - framing->hop_steps));

    ag_stream *stream = AG_NEW(ag_stream, 1);
    *stream = (ag_stream){
        .options = options,
        .framing = *framing,
        .fade_steps = AG_MIN(fade_steps, framing->hop_steps),
        .chunk = {.tape = ag_tape_create(),
                  .predictor = predictor,
                  .audio = ag_audio_new(predictor->channels, longest, predictor->rate_hz),
                  .state = predictor->head->state_new ? predictor->head->state_new(predictor, longest) : NULL,
                  .workspace = predictor->features ? ag_feature_workspace_new(predictor->features, longest) : NULL},
        .carry = framing->causal ? ag_carry_new() : NULL,
        .history = ag_audio_new(channels, longest + (int64_t)framing->hop_steps * framing->step_samples, 0),
        .current.rows = AG_NEW(float, values),
        .previous.rows = AG_NEW(float, values),
        .to_model = ag_resampler_new(channels, options.rate_hz, predictor->rate_hz, receive, stream, error),
    };
    if (stream->to_model && options.on_audio) {
        stream->outgoing = ag_audio_new(framing->width, AUDIO_BLOCK, predictor->rate_hz);
        stream->from_model =
            ag_resampler_new(framing->width, predictor->rate_hz, options.rate_hz, deliver_audio, stream, error);
    }
    if (stream->to_model && (!options.on_audio || stream->from_model))
        return stream;
    ag_stream_free(stream);
    return NULL;
}

void ag_stream_free(ag_stream *stream)
{
    if (!stream)
        return;
    if (stream->to_model)
        ag_resampler_free(stream->to_model);
    if (stream->from_model)
        ag_resampler_free(stream->from_model);
    if (stream->chunk.workspace)
        ag_feature_workspace_free(stream->chunk.workspace);
    if (stream->chunk.state)
        stream->chunk.predictor->head->state_free(stream->chunk.state);
    ag_tape_free(stream->chunk.tape);
    ag_carry_free(stream->carry);
    ag_audio_free(&stream->chunk.audio);
    ag_audio_free(&stream->history);
    ag_audio_free(&stream->outgoing);
    free(stream->current.rows);
    free(stream->previous.rows);
    free(stream);
}
