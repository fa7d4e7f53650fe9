#include "cli/plot/doa.h"

#include "cli/plot/sphere.h"

bool ag_doa_plot_save(const ag_doa_map *map, const ag_peak *sources, int count, const char *title, const char *path,
                      ag_error *error)
{
    const ag_grid *grid = &map->settings->rings.grid;
    ag_colour_scale scale = {"Score", 0, count ? 0 : 1, AG_COLOURS_HEAT};
    for (int point = 0; point < grid->count; point++)
        scale.high = fmax(scale.high, map->smoothed[point]);
    ag_figure *figure = ag_figure_new(800, 420);
    ag_panel panel = ag_sphere_panel(figure, ag_figure_cell(figure, 1, 1, 0), title);
    ag_plot_sphere(&panel, grid, map->smoothed, scale);
    for (int i = 0; i < count; i++) {
        ag_vec3 direction = sources[i].direction;
        const char *label =
            AG_NAME("%d: %ld°, %ld°", i + 1, lround(ag_azimuth_deg(direction)), lround(ag_elevation_deg(direction)));
        ag_plot_direction(&panel, direction, label, (ag_pen){AG_INK, .marker = AG_MARKER_CROSS, .outlined = true});
    }
    bool ok = ag_figure_save(figure, path, error);
    ag_figure_free(figure);
    return ok;
}
