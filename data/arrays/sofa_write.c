/* A SOFA file is a netCDF-4 file, which is HDF5 with a dimension scale attached to each axis of each variable. */
#include "data/arrays/array_file.h"

#include "base/memory.h"
#include "data/hdf5.h"
#include "spatial/arrays/reception.h"

#include <hdf5_hl.h>
#include <string.h>
#include <time.h>

/* SOFA's dimensions: one, coordinates, measurements, receivers, emitters and samples. */
static const char DIMENSIONS[] = "ICMREN";
enum { DIMENSION_COUNT = sizeof DIMENSIONS - 1 };

typedef struct {
    ag_hdf5 *file;
    int64_t sizes[DIMENSION_COUNT];
    hid_t scales[DIMENSION_COUNT];
    bool ok;
} writer;

/* netCDF takes this name to mean a dimension without values of its own. */
static void add_dimension(writer *out, int index)
{
    char name[2] = {DIMENSIONS[index]};
    float *zeros = AG_NEW(float, out->sizes[index]);
    char *marker = ag_string("This is a netCDF dimension but not a netCDF variable.%10d", (int)out->sizes[index]);
    ag_hdf5_write_plain(out->file, name, AG_HDF5_FLOAT, (ag_hdf5_shape){1, {out->sizes[index]}}, zeros);
    out->scales[index] = H5Dopen2(ag_hdf5_id(out->file), name, H5P_DEFAULT);
    out->ok &= H5DSset_scale(out->scales[index], marker) >= 0;
    free(marker);
    free(zeros);
}

/* `axes` has a letter for each dimension. */
static void add_variable(writer *out, const char *name, const char *axes, const double *values)
{
    ag_hdf5_shape shape = {.rank = (int)strlen(axes)};
    for (int axis = 0; axis < shape.rank; axis++)
        shape.size[axis] = out->sizes[strchr(DIMENSIONS, axes[axis]) - DIMENSIONS];
    ag_hdf5_write_plain(out->file, name, AG_HDF5_DOUBLE, shape, values);
    hid_t variable = H5Dopen2(ag_hdf5_id(out->file), name, H5P_DEFAULT);
    for (int axis = 0; axis < shape.rank; axis++)
        out->ok &= H5DSattach_scale(variable, out->scales[strchr(DIMENSIONS, axes[axis]) - DIMENSIONS], axis) >= 0;
    H5Dclose(variable);
}

static void add_positions(writer *out, const char *name, const char *axes, const ag_vec3 *points, int count,
                          bool spherical)
{
    double *values = AG_NEW(double, 3 * (size_t)count);
    for (int index = 0; index < count; index++) {
        ag_vec3 point = points[index];
        values[3 * index] = spherical ? fmod(ag_azimuth_deg(point) + 360, 360) : point.x;
        values[3 * index + 1] = spherical ? ag_elevation_deg(point) : point.y;
        values[3 * index + 2] = spherical ? 1 : point.z;
    }
    add_variable(out, name, axes, values);
    ag_hdf5_set_text(out->file, name, "Type", spherical ? "spherical" : "cartesian");
    ag_hdf5_set_text(out->file, name, "Units", spherical ? "degree, degree, metre" : "metre");
    free(values);
}

static void add_description(const writer *out)
{
    char date[32];
    struct tm now;
    strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S", gmtime_r(&(time_t){time(NULL)}, &now));
    const char *const attributes[][2] = {{"Conventions", "SOFA"},
                                         {"Version", "2.1"},
                                         {"SOFAConventions", "GeneralFIR"},
                                         {"SOFAConventionsVersion", "1.0"},
                                         {"APIName", "ambigrad"},
                                         {"APIVersion", AG_VERSION},
                                         {"DataType", "FIR"},
                                         {"RoomType", "free field"},
                                         {"Title", "Responses of a microphone array"},
                                         {"Comment", "Plane waves; the distance of the sources means nothing"},
                                         {"DateCreated", date},
                                         {"DateModified", date},
                                         {"AuthorContact", "not given"},
                                         {"Organization", "not given"},
                                         {"License", "not given"}};
    for (int index = 0; index < AG_COUNT(attributes); index++)
        ag_hdf5_set_text(out->file, "/", attributes[index][0], attributes[index][1]);
}

static void add_responses(writer *out, const ag_reception *reception)
{
    size_t count = (size_t)reception->view.count * reception->view.array->microphones * reception->taps;
    double *values = AG_NEW(double, count), delays[AG_MAX_MICROPHONES];
    for (size_t at = 0; at < count; at++)
        values[at] = reception->impulses[at];
    for (int microphone = 0; microphone < AG_MAX_MICROPHONES; microphone++)
        delays[microphone] = -reception->taps / 2.0;
    add_variable(out, "Data.IR", "MRN", values);
    add_variable(out, "Data.Delay", "IR", delays);
    add_variable(out, "Data.SamplingRate", "I", &(double){reception->rate_hz});
    ag_hdf5_set_text(out->file, "Data.SamplingRate", "Units", "hertz");
    free(values);
}

/* Four times the time that sound takes to cross the array and come back round the body, or all that was measured. */
static double response_seconds(const ag_array *array)
{
    if (array->kind == AG_MEASURED)
        return 1 / array->table->step_hz;
    double reach_m = 0.11;
    for (int microphone = 0; microphone < array->microphones; microphone++)
        reach_m = fmax(reach_m, ag_vec3_length(array->positions_m[microphone]));
    return fmax(16 * reach_m / AG_SPEED_OF_SOUND, array->table ? 1.6 / array->table->step_hz : 0);
}

bool ag_sofa_write(const ag_array *array, int rate_hz, const char *path, ag_error *error)
{
    ag_hdf5 *file = ag_hdf5_create(path, NULL, 0, error);
    if (!file)
        return false;
    ag_reception reception = {0};
    ag_reception_set(&reception, array, response_seconds(array), rate_hz);
    writer out = {file, {1, 3, reception.view.count, array->microphones, 1, reception.taps}, .ok = true};
    for (int index = 0; index < DIMENSION_COUNT; index++)
        add_dimension(&out, index);
    add_description(&out);
    add_positions(&out, "ListenerPosition", "IC", &(ag_vec3){0}, 1, false);
    add_positions(&out, "EmitterPosition", "ECI", &(ag_vec3){0}, 1, false);
    add_positions(&out, "ReceiverPosition", "RCI", array->positions_m, array->microphones, false);
    add_positions(&out, "SourcePosition", "MC", reception.view.directions, reception.view.count, true);
    add_responses(&out, &reception);
    for (int index = 0; index < DIMENSION_COUNT; index++)
        H5Dclose(out.scales[index]);
    ag_reception_free(&reception);
    if (out.ok || !ag_hdf5_ok(file, error))
        return ag_hdf5_commit(file, error);
    ag_hdf5_close(file);
    return ag_fail_system(error, "%s: HDF5 could not attach the dimensions; is the disk full?", path);
}
