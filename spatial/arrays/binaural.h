/* From AmbiX to two ears. */
#pragma once

#include "spatial/arrays/array.h"
#include "spatial/signal/filter_matrix.h"

/* The magnitude-least-squares decoder (Schörkhuber et al. 2018) for a head, which is an array of a left and a right
 * ear. Directions that were not measured borrow the nearest that was. The caller frees the filter. */
ag_filter_matrix *ag_binaural_decoder(const ag_array *head, int order, int rate_hz);
