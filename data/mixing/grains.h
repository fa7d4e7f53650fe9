/* Makes a lasting sound out of a short one, by repeating grains of it: densely for a texture like a machine's, or
 * sparsely for a rhythm like steps. Sound effects are mostly short, and a detector that hears no others learns that
 * whatever lasts is one of its classes. */
#pragma once

#include "base/random.h"
#include "spatial/audio.h"

/* Both are mono. `out` must be silent, and `sound` must not be empty. */
void ag_scatter_grains(ag_audio *out, const ag_audio *sound, ag_random *random);
