#include "cli/plot/encoding.h"

#include "base/json.h"
#include "base/memory.h"
#include "cli/plot/figure.h"
#include "metrics/spectral.h"

#include <math.h>
#include <string.h>

enum { POINTS = AG_SPECTRAL_BINS - 2 }; /* without 0 Hz and half the rate */

static const char *const METHODS[] = {"model", "static", "parametric"};
static const char *const MEASURES[][2] = {
    {"si_sdr_db", "SI-SDR (dB)"}, {"coherence", "Coherence"}, {"magnitude_error_db", "Magnitude error (dB)"}};

static void draw_measure(ag_figure *figure, ag_box cell, const cJSON *kind, int measure, double bin_hz)
{
    double frequencies[POINTS], values[AG_COUNT(METHODS)][POINTS];
    for (int method = 0; method < AG_COUNT(METHODS); method++) {
        const cJSON *curve =
            ag_json_get(ag_json_get(ag_json_get(kind, METHODS[method]), "by_frequency"), MEASURES[measure][0]);
        for (int point = 0; point < POINTS; point++) {
            frequencies[point] = (point + 1) * bin_hz;
            values[method][point] = cJSON_GetNumberValue(cJSON_GetArrayItem(curve, point + 1));
        }
    }
    ag_axes axes = {.title = strcmp(kind->string, "phone") == 0 ? "Phone" : "Free field",
                    .x = {"Frequency (Hz)", frequencies[0], frequencies[POINTS - 1], .logarithmic = true},
                    .y = ag_axis_fitted(MEASURES[measure][1], &values[0][0], sizeof values / sizeof(double), false)};
    ag_panel panel = ag_panel_new(figure, cell, axes);
    ag_legend_entry legend[AG_COUNT(METHODS)];
    for (int method = 0; method < AG_COUNT(METHODS); method++) {
        legend[method] = (ag_legend_entry){METHODS[method], {.colour = ag_series_colour(method)}};
        ag_plot_line(&panel, frequencies, values[method], POINTS, legend[method].pen);
    }
    if (measure == 0)
        ag_plot_legend(&panel, legend, AG_COUNT(legend));
}

bool ag_plot_encoding_scores(const cJSON *scores, const char *path, ag_error *error)
{
    const cJSON *kinds = ag_json_get(scores, "arrays");
    int rows = cJSON_GetArraySize(kinds), columns = AG_COUNT(MEASURES);
    ag_figure *figure = ag_figure_new(400 * columns, 320 * rows);
    for (int cell = 0; cell < rows * columns; cell++)
        draw_measure(figure, ag_figure_cell(figure, rows, columns, cell), cJSON_GetArrayItem(kinds, cell / columns),
                     cell % columns, ag_json_number(scores, "bin_hz", NAN));
    bool ok = ag_figure_save(figure, path, error);
    ag_figure_free(figure);
    return ok;
}
