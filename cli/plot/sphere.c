#include "cli/plot/sphere.h"

#include "base/memory.h"

enum { COLUMNS = 240, ROWS = 120 };

ag_panel ag_sphere_panel(ag_figure *figure, ag_box cell, const char *title)
{
    return ag_panel_new(figure, cell,
                        (ag_axes){.title = title,
                                  .x = {"Azimuth (degrees; positive is left)", 180, -180, .step = 45},
                                  .y = {"Elevation (degrees)", -90, 90, .step = 30},
                                  .margin_right = AG_COLOUR_BAR_MARGIN});
}

/* A weighted mean of the points nearby. The weight falls by e at 0.6 of the grid's spacing, which hides the grid and
 * hardly lowers a peak. */
static float interpolated(const ag_grid *grid, const float *values, ag_vec3 direction)
{
    double spacing_squared = 4 * M_PI / grid->count, sharpness = 2 / (0.36 * spacing_squared);
    double sum = 0, total_weight = 0;
    for (int i = 0; i < grid->count; i++) {
        double exponent = sharpness * (ag_vec3_dot(direction, grid->points[i]) - 1);
        if (exponent > -12) {
            double weight = exp(exponent);
            sum += weight * values[i];
            total_weight += weight;
        }
    }
    return total_weight > 0 ? (float)(sum / total_weight) : values[ag_grid_nearest(grid, direction)];
}

void ag_plot_sphere(const ag_panel *panel, const ag_grid *grid, const float *values, ag_colour_scale scale)
{
    float *image = AG_NEW(float, COLUMNS *ROWS);
    for (int column = 0; column < COLUMNS; column++) {
        for (int row = 0; row < ROWS; row++) {
            ag_vec3 direction = ag_direction(180 - 360 * (column + 0.5) / COLUMNS, 180 * (row + 0.5) / ROWS - 90);
            image[column * ROWS + row] = interpolated(grid, values, direction);
        }
    }
    ag_plot_heat_map(panel, image, COLUMNS, ROWS, scale);
    ag_plot_colour_bar(panel, scale);
    free(image);
}

void ag_plot_direction(const ag_panel *panel, ag_vec3 direction, const char *label, ag_pen pen)
{
    double azimuth_deg = ag_azimuth_deg(direction), elevation_deg = ag_elevation_deg(direction);
    pen.outlined = true;
    pen.size = pen.size > 0 ? pen.size : 12;
    /* A marker at the back shows at both edges. */
    ag_plot_points(panel, (double[]){azimuth_deg - 360, azimuth_deg, azimuth_deg + 360},
                   (double[]){elevation_deg, elevation_deg, elevation_deg}, 3, pen);
    if (label)
        ag_plot_label(panel, azimuth_deg, elevation_deg, label);
}
