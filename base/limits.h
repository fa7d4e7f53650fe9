/* The largest inputs that we accept, all well above real use. Readers check a size against these before they allocate
 * for it. docs/limits.md lists them for users. */
#pragma once

#include <stdint.h>

#define AG_LIMIT_CHANNELS 256
#define AG_LIMIT_LOWEST_RATE_HZ 1000
#define AG_LIMIT_HIGHEST_RATE_HZ 768000
#define AG_LIMIT_AUDIO_LENGTH ((int64_t)1 << 40)        /* samples per channel: 265 days at 48 kHz */
#define AG_LIMIT_WHOLE_AUDIO_SAMPLES ((int64_t)1 << 29) /* over all channels, of a file that is held in memory */

#define AG_LIMIT_LABEL_FRAME 10000000 /* 11 days */
#define AG_LIMIT_LABEL_ROWS 5000000   /* in one file */
#define AG_LIMIT_CLASSES 1000
#define AG_LIMIT_SOURCES 64 /* of one class in one frame */

#define AG_LIMIT_TENSOR_ELEMENTS ((int64_t)1 << 31)

#define AG_LIMIT_TEXT_BYTES ((int64_t)128 << 20)
#define AG_LIMIT_TABLE_COLUMNS 64
#define AG_LIMIT_TABLE_CELLS 40000000
#define AG_LIMIT_JSON_BYTES ((int64_t)8 << 20)
#define AG_LIMIT_JSON_DEPTH 64
#define AG_LIMIT_JSON_KEYS 20000 /* in one object */
#define AG_LIMIT_EXTENDS 32      /* files in one chain */
#define AG_LIMIT_FOLDER_DEPTH 32
