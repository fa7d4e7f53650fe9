/* What goes into a panel, other than images: lines, markers, rectangles, labels and the legend. */
#include "cli/plot/canvas.h"

#include <math.h>

static const double LINE_WIDTH = 1.6, MARKER_DIAMETER = 6;

static void trace_marker(cairo_t *cairo, double x, double y, ag_marker marker, double radius)
{
    cairo_new_sub_path(cairo);
    if (marker == AG_MARKER_SQUARE) {
        cairo_rectangle(cairo, x - radius, y - radius, 2 * radius, 2 * radius);
    } else if (marker == AG_MARKER_CROSS) {
        for (int slope = -1; slope <= 1; slope += 2) {
            cairo_move_to(cairo, x - 0.8 * radius, y - 0.8 * slope * radius);
            cairo_line_to(cairo, x + 0.8 * radius, y + 0.8 * slope * radius);
        }
    } else {
        cairo_arc(cairo, x, y, radius, 0, 2 * M_PI);
    }
}

/* Paints the markers that have been traced. */
static void paint_markers(cairo_t *cairo, ag_pen pen)
{
    bool open = pen.marker == AG_MARKER_RING || pen.marker == AG_MARKER_CROSS;
    double line_width = open ? fmax(1.2, pen.size / 7) : 0;
    cairo_set_line_cap(cairo, CAIRO_LINE_CAP_ROUND);
    if (pen.outlined) {
        ag_canvas_colour(cairo, AG_PAPER);
        cairo_set_line_width(cairo, line_width + 2.5);
        cairo_stroke_preserve(cairo);
    }
    ag_canvas_colour(cairo, pen.colour);
    cairo_set_line_width(cairo, line_width);
    if (open)
        cairo_stroke(cairo);
    else
        cairo_fill(cairo);
}

static void paint_line(cairo_t *cairo, ag_pen pen)
{
    cairo_save(cairo);
    ag_canvas_colour(cairo, pen.colour);
    cairo_set_line_width(cairo, pen.size > 0 && !pen.marker ? pen.size : LINE_WIDTH);
    cairo_set_line_join(cairo, CAIRO_LINE_JOIN_ROUND);
    cairo_set_dash(cairo, (double[]){6, 4}, pen.dashed ? 2 : 0, 0);
    cairo_stroke(cairo);
    cairo_restore(cairo);
}

void ag_plot_points(const ag_panel *panel, const double *x, const double *y, size_t count, ag_pen pen)
{
    cairo_t *cairo = ag_panel_clip(panel);
    for (size_t i = 0; i < count; i++) {
        double across = ag_panel_x(panel, x[i]), down = ag_panel_y(panel, y[i]);
        if (isfinite(across + down))
            trace_marker(cairo, across, down, pen.marker, (pen.size > 0 ? pen.size : MARKER_DIAMETER) / 2);
    }
    paint_markers(cairo, pen);
    cairo_restore(cairo);
}

void ag_plot_line(const ag_panel *panel, const double *x, const double *y, size_t count, ag_pen pen)
{
    cairo_t *cairo = ag_panel_clip(panel);
    for (size_t i = 0; i < count; i++) {
        double across = ag_panel_x(panel, x[i]), down = ag_panel_y(panel, y[i]);
        if (isfinite(across + down))
            cairo_line_to(cairo, across, down);
        else
            cairo_new_sub_path(cairo);
    }
    paint_line(cairo, pen);
    cairo_restore(cairo);
    if (pen.marker)
        ag_plot_points(panel, x, y, count, pen);
}

void ag_plot_rectangle(const ag_panel *panel, double x0, double x1, double y0, double y1, ag_colour colour)
{
    double left = ag_panel_x(panel, x0), top = ag_panel_y(panel, y1);
    ag_box box = {left, top, ag_panel_x(panel, x1) - left, ag_panel_y(panel, y0) - top};
    cairo_t *cairo = ag_panel_clip(panel);
    if (isfinite(box.width + box.height))
        ag_canvas_fill(cairo, box, colour);
    cairo_restore(cairo);
}

void ag_plot_label(const ag_panel *panel, double x, double y, const char *text)
{
    enum { GAP = 11, HEIGHT = 16, PADDING = 3 };
    ag_box area = panel->area;
    ag_text_style style = {.size = 11, .width = area.width / 3, .colour = AG_INK};
    double width = ag_canvas_text_width(panel->figure->cairo, text, style) + 2 * PADDING;
    double left = ag_panel_x(panel, x) + GAP, top = ag_panel_y(panel, y) - HEIGHT / 2.0;
    if (!isfinite(left + top))
        return;
    if (left + width > area.left + area.width)
        left -= width + 2 * GAP;
    top = fmax(area.top + 1, fmin(top, area.top + area.height - HEIGHT - 1));
    ag_canvas_fill(panel->figure->cairo, (ag_box){left, top, width, HEIGHT}, (ag_colour){1, 1, 1, 0.15});
    ag_figure_text(panel->figure, left + PADDING, top + HEIGHT / 2.0, text, style);
}

static void draw_sample(cairo_t *cairo, double x, double y, ag_pen pen)
{
    cairo_save(cairo);
    if (pen.marker) {
        trace_marker(cairo, x, y, pen.marker, 4);
        paint_markers(cairo, pen);
    } else {
        cairo_move_to(cairo, x - 8, y);
        cairo_line_to(cairo, x + 8, y);
        paint_line(cairo, pen);
    }
    cairo_restore(cairo);
}

void ag_plot_legend(const ag_panel *panel, const ag_legend_entry *entries, int count)
{
    enum { SAMPLE_WIDTH = 28, PADDING = 6 };
    if (count == 0)
        return;
    cairo_t *cairo = panel->figure->cairo;
    ag_box area = panel->area;
    double right = area.left + area.width, margin = panel->cell.left + panel->cell.width - right;
    bool outside = margin > AG_LEGEND_MARGIN - 1;
    double line = fmin(17, (area.height - 2 * PADDING) / count), widest = 0;
    ag_text_style style = {.size = fmin(11, 0.9 * line),
                           .width = outside ? margin - SAMPLE_WIDTH - 2 * PADDING : area.width / 2,
                           .colour = AG_INK};
    for (int i = 0; i < count; i++)
        widest = fmax(widest, ag_canvas_text_width(cairo, entries[i].name, style));

    ag_box box = {right + PADDING, area.top, SAMPLE_WIDTH + widest + PADDING, count * line + PADDING};
    if (!outside) {
        box.left = right - PADDING - box.width;
        box.top += PADDING;
        ag_canvas_fill(cairo, box, (ag_colour){1, 1, 1, 0.15});
    }
    for (int i = 0; i < count; i++) {
        double y = box.top + PADDING / 2.0 + (i + 0.5) * line;
        draw_sample(cairo, box.left + SAMPLE_WIDTH / 2.0, y, entries[i].pen);
        ag_figure_text(panel->figure, box.left + SAMPLE_WIDTH, y, entries[i].name, style);
    }
}
