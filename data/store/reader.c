/* Reads samples and labels from an open set with pread(), which any number of threads may do at once. */
#include "data/store/recordings.h"

#include "base/checksum.h"
#include "base/limits.h"
#include "base/memory.h"
#include "data/store/layout.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* Blocks are read, checked and converted this many at a time, so that they stay in the processor's cache. */
#define RUN_BLOCKS 16

static bool damaged(const ag_recordings *set, int index, const char *part, ag_error *error)
{
    return ag_fail(error, "%s is damaged: the %s of \"%s\" fail their checksum; delete the file and make it again",
                   set->path, part, set->items[index].name);
}

static bool read_bytes(const ag_recordings *set, void *out, int64_t size, int64_t offset, ag_error *error)
{
    for (int64_t done = 0; done < size;) {
        ssize_t got = pread(set->layout->descriptor, (char *)out + done, size - done, offset + done);
        if (got == 0)
            return ag_fail(error, "%s is damaged: it was cut short while in use", set->path);
        if (got < 0 && errno != EINTR)
            return ag_fail_system(error, "cannot read %s: %m", set->path);
        done += AG_MAX(got, 0);
    }
    return true;
}

static void widen(float *out, const int16_t *in, int64_t count)
{
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
        out[i] = (float)in[i] * (1 / AG_SET_INT16_SCALE);
}

/* `first` counts samples from the start of the recording's array, through one channel after another. */
static bool read_samples(const ag_recordings *set, int index, float *out, int64_t first, int64_t count, char *run,
                         ag_error *error)
{
    const ag_set_place *place = &set->layout->places[index];
    int64_t total = set->channels * set->items[index].length * place->sample_bytes;
    int64_t end = (first + count) * place->sample_bytes;
    for (int64_t at = first * place->sample_bytes; at < end;) {
        int64_t block = at / AG_SET_BLOCK_BYTES, start = block * AG_SET_BLOCK_BYTES;
        int64_t blocks = AG_MIN(RUN_BLOCKS, AG_CEIL_DIV(end - start, AG_SET_BLOCK_BYTES));
        int64_t size = AG_MIN(blocks * AG_SET_BLOCK_BYTES, total - start);
        uint64_t checksums[RUN_BLOCKS];
        if (!read_bytes(set, run, size, place->audio + start, error) ||
            !read_bytes(set, checksums, blocks * 8, place->audio_checksums + block * 8, error))
            return false;
        for (int64_t i = 0, from = 0; i < blocks; i++, from += AG_SET_BLOCK_BYTES)
            if (ag_checksum(0, run + from, AG_MIN(AG_SET_BLOCK_BYTES, size - from)) != checksums[i])
                return damaged(set, index, "samples", error);
        int64_t taken = AG_MIN(end, start + size) - at;
        if (place->sample_bytes == sizeof(float))
            memcpy(out, run + (at - start), taken);
        else
            widen(out, (const int16_t *)(run + (at - start)), taken / place->sample_bytes);
        out += taken / place->sample_bytes;
        at += taken;
    }
    return true;
}

bool ag_recordings_read(const ag_recordings *set, int index, int64_t start, ag_audio *out, ag_read_buffer *buffer,
                        ag_error *error)
{
    buffer->bytes = ag_grow(buffer->bytes, &buffer->capacity, RUN_BLOCKS * AG_SET_BLOCK_BYTES, 1);
    int64_t length = set->items[index].length;
    int64_t before = AG_MIN(AG_MAX(-start, 0), out->length);
    int64_t count = AG_MAX(AG_MIN(out->length, length - start) - before, 0);
    for (int channel = 0; channel < out->channels; channel++) {
        float *samples = ag_audio_channel(out, channel);
        memset(samples, 0, before * sizeof(float));
        memset(samples + before + count, 0, (out->length - before - count) * sizeof(float));
        if (!read_samples(set, index, samples + before, channel * length + start + before, count, buffer->bytes, error))
            return false;
    }
    return true;
}

static bool plausible(const float *row, int class_count)
{
    return row[AG_SET_CLASS] >= 0 && row[AG_SET_CLASS] < (float)class_count &&
           fabsf(row[AG_SET_TRACK]) <= AG_LIMIT_LABEL_FRAME &&
           isfinite(row[AG_SET_X] + row[AG_SET_Y] + row[AG_SET_Z] + row[AG_SET_DISTANCE]);
}

bool ag_recordings_read_events(const ag_recordings *set, int index, int64_t first_frame, int64_t frames,
                               ag_events *events, ag_read_buffer *buffer, ag_error *error)
{
    const ag_set_place *place = &set->layout->places[index];
    int64_t count = set->items[index].event_count, size = count * AG_SET_EVENT_COLUMNS * (int64_t)sizeof(float);
    buffer->bytes = ag_grow(buffer->bytes, &buffer->capacity, size, 1);
    if (!read_bytes(set, buffer->bytes, size, place->events, error))
        return false;
    if (ag_checksum(0, buffer->bytes, size) != place->event_checksum)
        return damaged(set, index, "labels", error);
    for (int64_t i = 0; i < count; i++) {
        const float *row = (const float *)buffer->bytes + i * AG_SET_EVENT_COLUMNS;
        double frame = row[AG_SET_FRAME] - (double)first_frame;
        if (!(frame >= 0 && frame < (double)frames))
            continue;
        if (!plausible(row, set->class_count))
            return ag_fail(error, "%s: \"%s\" has an impossible label", set->path, set->items[index].name);
        ag_events_add(events, (ag_event){.frame = (int)frame,
                                         .class_index = (int)row[AG_SET_CLASS],
                                         .track = (int)row[AG_SET_TRACK],
                                         .direction = {row[AG_SET_X], row[AG_SET_Y], row[AG_SET_Z]},
                                         .distance_m = row[AG_SET_DISTANCE]});
    }
    return true;
}

static void will_need(const ag_recordings *set, int64_t offset, int64_t size)
{
    if (size > 0) /* to the system, 0 means the rest of the file */
        posix_fadvise(set->layout->descriptor, offset, size, POSIX_FADV_WILLNEED);
}

void ag_recordings_prefetch(const ag_recordings *set, int index, int64_t start, int64_t length)
{
    const ag_set_place *place = &set->layout->places[index];
    const ag_recording *item = &set->items[index];
    length = AG_MIN(length, item->length - start);
    for (int channel = 0; channel < set->channels; channel++) {
        int64_t at = (channel * item->length + start) * place->sample_bytes;
        int64_t block = at / AG_SET_BLOCK_BYTES;
        int64_t blocks = AG_CEIL_DIV(at + length * place->sample_bytes, AG_SET_BLOCK_BYTES) - block;
        will_need(set, place->audio + block * AG_SET_BLOCK_BYTES, blocks * AG_SET_BLOCK_BYTES);
        will_need(set, place->audio_checksums + block * 8, blocks * 8);
    }
    will_need(set, place->events, item->event_count * AG_SET_EVENT_COLUMNS * (int64_t)sizeof(float));
}
