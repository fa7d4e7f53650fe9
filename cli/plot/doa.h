/* Pictures of direction finding. */
#pragma once

#include "cli/plot/figure.h"
#include "infer/heads/doa.h"

/* The map's smoothed scores over the sphere, with the sources marked. */
bool ag_doa_plot_save(const ag_doa_map *map, const ag_peak *sources, int count, const char *title, const char *path,
                      ag_error *error);
