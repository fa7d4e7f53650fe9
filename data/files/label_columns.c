/* The names of the columns of label files, and the layouts that they make. */
#include "base/memory.h"
#include "base/text.h"
#include "data/files/geometry.h"
#include "data/files/label_layout.h"

#include <string.h>

/* The first of each is the one that we print. */
static const char *const NAMES[AG_COLUMN_KINDS] = {
    [AG_COLUMN_SKIP] = "skip,ignore,",
    [AG_COLUMN_FRAME] = "frame,frame_100ms,frames,frame_number,frame_index,frame_idx,frame_id,frame_no",
    [AG_COLUMN_FRAME_20MS] = "frame_20ms",
    [AG_COLUMN_START] = "start,start_time,start_s,onset,time,time_s,seconds",
    [AG_COLUMN_END] = "end,end_time,end_s,offset",
    [AG_COLUMN_CLASS] = "class,class_index,class_idx,class_id,active_class_index,label,event,sound_event_recording",
    [AG_COLUMN_TRACK] = "track,track_index,track_id,track_number,source,source_index,source_id,source_number_index",
    [AG_COLUMN_AZIMUTH] = "azimuth,azimuth_deg,azimuth_degrees,azi,azi_deg,az,az_deg,azim",
    [AG_COLUMN_ELEVATION] = "elevation,elevation_deg,elevation_degrees,ele,ele_deg,el,el_deg,elev",
    [AG_COLUMN_AZIMUTH_RAD] = "azimuth_rad,azimuth_radians,azi_rad,az_rad",
    [AG_COLUMN_ELEVATION_RAD] = "elevation_rad,elevation_radians,ele_rad,el_rad",
    [AG_COLUMN_X] = "x",
    [AG_COLUMN_Y] = "y",
    [AG_COLUMN_Z] = "z",
    [AG_COLUMN_DISTANCE_CM] = "distance_cm,dist_cm,cm,centimetres,centimeters",
    [AG_COLUMN_DISTANCE_M] = "distance_m,dist_m,m,metres,meters",
};

ag_column ag_column_named(const char *name, bool *bare)
{
    *bare = ag_cell_is(name, "distance,dist");
    int kind = 0;
    while (kind < AG_COLUMN_KINDS && !ag_cell_is(name, NAMES[kind]))
        kind++;
    return *bare ? AG_COLUMN_DISTANCE_M : (ag_column)kind;
}

int ag_label_layout_find(const ag_label_layout *layout, ag_column column)
{
    for (int i = 0; i < layout->count; i++)
        if (layout->columns[i] == column)
            return i;
    return -1;
}

static int count_of(const ag_label_layout *layout, ag_column first, ag_column second)
{
    int count = 0;
    for (int i = 0; i < layout->count; i++)
        count += layout->columns[i] == first || layout->columns[i] == second;
    return count;
}

static bool has(const ag_label_layout *layout, ag_column column)
{
    return ag_label_layout_find(layout, column) >= 0;
}

bool ag_label_layout_has_distance(const ag_label_layout *layout)
{
    return count_of(layout, AG_COLUMN_DISTANCE_CM, AG_COLUMN_DISTANCE_M) > 0;
}

bool ag_layout_has_direction(const ag_label_layout *layout)
{
    if (has(layout, AG_COLUMN_X))
        return has(layout, AG_COLUMN_Y) && has(layout, AG_COLUMN_Z);
    return count_of(layout, AG_COLUMN_AZIMUTH, AG_COLUMN_AZIMUTH_RAD) == 1 &&
           count_of(layout, AG_COLUMN_ELEVATION, AG_COLUMN_ELEVATION_RAD) == 1;
}

const char *ag_layout_flaw(const ag_label_layout *layout)
{
    for (int i = 0; i < layout->count; i++)
        if (layout->columns[i] != AG_COLUMN_SKIP && ag_label_layout_find(layout, layout->columns[i]) != i)
            return "names a column twice";
    if (count_of(layout, AG_COLUMN_FRAME, AG_COLUMN_FRAME_20MS) != 1 &&
        count_of(layout, AG_COLUMN_START, AG_COLUMN_END) != 2)
        return "needs a frame, or a start and an end";
    if (!has(layout, AG_COLUMN_CLASS))
        return "needs a class";
    return ag_layout_has_direction(layout) ? NULL : "needs azimuth and elevation, or x, y and z";
}

ag_label_layout ag_layout_of_names(const char *const *names, int count, const char **unknown)
{
    ag_label_layout layout = {.count = count, .unit_stated = true};
    *unknown = NULL;
    for (int i = 0; i < count; i++) {
        bool bare;
        ag_column kind = ag_column_named(names[i], &bare);
        layout.unit_stated &= !bare;
        layout.columns[i] = kind == AG_COLUMN_KINDS ? AG_COLUMN_SKIP : kind;
        if (kind == AG_COLUMN_KINDS && !*unknown)
            *unknown = names[i];
    }
    /* DCASE gives centimetres beside frames and angles, and metres everywhere else. */
    if (!layout.unit_stated && has(&layout, AG_COLUMN_FRAME) && !has(&layout, AG_COLUMN_X))
        layout.columns[ag_label_layout_find(&layout, AG_COLUMN_DISTANCE_M)] = AG_COLUMN_DISTANCE_CM;
    return layout;
}

static char *names_of(const ag_column *columns, int count, const char *separator)
{
    ag_text text = {0};
    ag_text_append(&text, "", 0);
    for (int i = 0; i < count; i++)
        ag_text_add(&text, "%s%.*s", i ? separator : "", (int)strcspn(NAMES[columns[i]], ","), NAMES[columns[i]]);
    return text.data;
}

char *ag_label_layout_text(const ag_label_layout *layout)
{
    return names_of(layout->columns, layout->count, ",");
}

static const char *submission_columns(const char *year)
{
    if (strcmp(year, "2019") == 0)
        return "frame_20ms,class,azimuth,elevation";
    if (strcmp(year, "2024") == 0)
        return "frame,class,azimuth,elevation,distance_cm";
    bool between = strlen(year) == 4 && strcmp(year, "2020") >= 0 && strcmp(year, "2023") <= 0;
    return between ? "frame,class,track,azimuth,elevation" : NULL;
}

static bool fail_unknown(const char *text, const char *name, ag_error *error)
{
    ag_column every[AG_COLUMN_KINDS];
    for (int kind = 0; kind < AG_COLUMN_KINDS; kind++)
        every[kind] = (ag_column)kind;
    char *known = names_of(every, AG_COLUMN_KINDS, ", ");
    ag_fail(error,
            "the layout \"%.200s\" has an unknown column \"%.40s\"; give a year from 2019 to 2024, or some of %s", text,
            name, known);
    free(known);
    return false;
}

bool ag_label_layout_parse(ag_label_layout *layout, const char *text, ag_error *error)
{
    const char *submission = submission_columns(text), *names[AG_LIMIT_TABLE_COLUMNS], *unknown;
    char *copy = ag_string("%s", submission ? submission : text), *rest = copy;
    int count = 0;
    while (rest && count < AG_LIMIT_TABLE_COLUMNS)
        names[count++] = strsep(&rest, ",");
    *layout = ag_layout_of_names(names, count, &unknown);
    layout->whole = submission != NULL;
    const char *flaw = rest ? "has too many columns" : ag_layout_flaw(layout);
    bool ok =
        unknown ? fail_unknown(text, unknown, error) : !flaw || ag_fail(error, "the layout \"%.200s\" %s", text, flaw);
    free(copy);
    return ok;
}
