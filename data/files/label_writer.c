/* From events to the rows of a label file. */
#include "base/file.h"
#include "data/files/labels.h"

static const ag_label_layout USUAL = {
    .count = 5, .columns = {AG_COLUMN_FRAME, AG_COLUMN_CLASS, AG_COLUMN_TRACK, AG_COLUMN_AZIMUTH, AG_COLUMN_ELEVATION}};

static double rounded(double value, double steps_per_unit)
{
    return round(value * steps_per_unit) / steps_per_unit + 0.0; /* adding zero turns -0 into 0 */
}

static double value_of(const ag_event *event, ag_column column, int short_frame, const ag_label_layout *layout)
{
    bool whole = layout->whole;
    ag_vec3 unit = layout->keep_length ? event->direction : ag_vec3_unit(event->direction);
    switch (column) {
    case AG_COLUMN_FRAME:
        return event->frame;
    case AG_COLUMN_FRAME_20MS:
        return (double)event->frame * AG_SHORT_FRAMES + short_frame;
    case AG_COLUMN_START:
        return (double)event->frame / AG_LABEL_FRAMES_PER_SECOND;
    case AG_COLUMN_END:
        return (event->frame + 1.0) / AG_LABEL_FRAMES_PER_SECOND;
    case AG_COLUMN_CLASS:
        return event->class_index;
    case AG_COLUMN_TRACK:
        return event->track;
    case AG_COLUMN_AZIMUTH:
        return rounded(ag_azimuth_deg(unit), whole ? 1 : 100);
    case AG_COLUMN_ELEVATION:
        return rounded(ag_elevation_deg(unit), whole ? 1 : 100);
    case AG_COLUMN_AZIMUTH_RAD:
        return rounded(ag_radians(ag_azimuth_deg(unit)), 1e6);
    case AG_COLUMN_ELEVATION_RAD:
        return rounded(ag_radians(ag_elevation_deg(unit)), 1e6);
    case AG_COLUMN_X:
        return rounded(unit.x, 1e6);
    case AG_COLUMN_Y:
        return rounded(unit.y, 1e6);
    case AG_COLUMN_Z:
        return rounded(unit.z, 1e6);
    case AG_COLUMN_DISTANCE_CM:
        return rounded(100 * fmax(event->distance_m, 0), whole ? 1 : 10);
    case AG_COLUMN_DISTANCE_M:
        return rounded(fmax(event->distance_m, 0), 1000);
    default:
        return 0;
    }
}

void ag_labels_print(FILE *stream, const ag_events *events, const ag_label_layout *layout)
{
    if (!layout || layout->count == 0)
        layout = &USUAL;
    int repeats = ag_label_layout_find(layout, AG_COLUMN_FRAME_20MS) >= 0 ? AG_SHORT_FRAMES : 1;
    for (size_t start = 0, end = 0; start < events->count; start = end) {
        while (end < events->count && events->items[end].frame == events->items[start].frame)
            end++;
        for (int repeat = 0; repeat < repeats; repeat++)
            for (size_t i = start; i < end; i++)
                for (int c = 0; c < layout->count; c++)
                    fprintf(stream, "%.10g%c", value_of(&events->items[i], layout->columns[c], repeat, layout),
                            c + 1 < layout->count ? ',' : '\n');
    }
}

bool ag_labels_write(const ag_events *events, const char *path, const ag_label_layout *layout, ag_error *error)
{
    ag_output *output = ag_output_begin(path, error);
    if (output)
        ag_labels_print(ag_output_stream(output), events, layout);
    return output && ag_output_commit(output, error);
}
