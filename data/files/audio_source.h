/* An audio file opened through libsndfile, with a length that can be trusted. Only the reader uses this. */
#pragma once

#include "base/error.h"

#include <sndfile.h>
#include <stdint.h>

/* Must not move while it is open. */
typedef struct {
    SNDFILE *file;
    SF_INFO info;
    bool cut_off;  /* the file ends before its header says, or the header was never finished */
    bool overlong; /* a plain WAV file holds more than the 4 GB that its header can count */

    int descriptor;
    int64_t size, position;
    /* libsndfile is shown these bytes in place of a wrong size in the header. */
    unsigned char patch[8];
    int64_t patch_offset;
    int patch_size;
} ag_audio_source;

/* Close it after a failure too. */
bool ag_audio_source_open(ag_audio_source *source, const char *path, ag_error *error);
void ag_audio_source_close(ag_audio_source *source);
