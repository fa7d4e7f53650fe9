/* A kind of example source, chosen by `data.type`. A new one is a file in data/sources/ and a line in data/sources.c.
 * It builds on data/store/selection.h for recordings, and on data/mixing/ for sounds, rooms and rendering. */
#pragma once

#include "augment/augment.h"
#include "base/memory.h"
#include "data/settings.h"
#include "data/store/selection.h"
#include "spatial/signal/convolve.h"

/* One thread's memory, kept from example to example. Shape the buffers with ag_audio_reshape(). */
typedef struct {
    ag_audio audio;
    size_t capacity;
} ag_scratch_audio;

typedef struct {
    ag_read_buffer read;
    ag_convolver *convolver;
    ag_augment_workspace augment;
    ag_scratch_audio cut, response, moving; /* used within data/mixing/ */
    ag_scratch_audio sound, spare[3];       /* free for the source to use */
} ag_scratch;

void ag_scratch_free(ag_scratch *scratch);

/* All that an example may depend on. */
typedef struct {
    int64_t index;
    ag_random *random; /* made from the seed, the split and the index */
    ag_scratch *scratch;
} ag_draw;

/* Every kind's struct starts with this. The loader fills it between configure and open. */
typedef struct {
    const struct ag_source_kind *kind;
    int64_t length; /* `data.seconds` in samples; open may change it */
    int64_t count;  /* `data.count`; open may change it. 0 (unlimited) is only for training */
    /* Set by open: the recordings that no other split may hold. */
    const ag_selection *material[8];
    int material_count;
} ag_source;

typedef struct ag_source_kind {
    const char *name;
    bool has_formats; /* it follows `audio.format`; the others make only Ambisonics */
    /* Only reads the kind's keys. Errors are recorded in the config. */
    ag_source *(*configure)(ag_settings settings);
    /* Opens the data. If `classes` is empty and the source has labels, fills it with the class names. */
    bool (*open)(ag_source *source, const ag_data_context *context, ag_paths *classes, ag_error *error);
    /* Fills a cleared example. Many threads call it at once. */
    bool (*make)(const ag_source *source, ag_example *example, const ag_draw *draw, ag_error *error);
    void (*prefetch)(const ag_source *source, const ag_draw *draw); /* may be NULL; the draw has no scratch */
    void (*free)(ag_source *source);
} ag_source_kind;

/* Adds the names "class 0", "class 1" and so on until there are `count`. */
void ag_number_classes(ag_paths *classes, int count);

/* Reads `type`. */
const ag_source_kind *ag_source_kind_of(ag_section data);

/* Stored scenes at `path`: those marked for testing, or else all. Ready to open. */
ag_source *ag_stored_source_at(const char *path);
