/* The Cairo side of a figure, for the files of this folder. */
#pragma once

#include "cli/plot/figure.h"

#include <cairo.h>

/* Drawing is recorded, and played back into whichever kind of file is asked for. */
struct ag_figure {
    cairo_surface_t *recording;
    cairo_t *cairo;
    int width, height;
};

void ag_canvas_colour(cairo_t *cairo, ag_colour colour);
void ag_canvas_fill(cairo_t *cairo, ag_box box, ag_colour colour);
void ag_canvas_frame(cairo_t *cairo, ag_box box);
double ag_canvas_text_width(cairo_t *cairo, const char *text, ag_text_style style);

/* Starts drawing that is clipped to the panel's area. End it with cairo_restore(). */
cairo_t *ag_panel_clip(const ag_panel *panel);

/* Numbers along an edge of the area, and the axis's label beyond them. */
typedef enum { AG_EDGE_BOTTOM, AG_EDGE_LEFT, AG_EDGE_RIGHT } ag_edge;
void ag_panel_draw_axis(const ag_panel *panel, ag_edge edge);
