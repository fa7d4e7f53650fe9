/* SOFA (AES69) files of impulse responses, read as the HDF5 files that they are. */
#include "data/arrays/array_file.h"

#include "base/limits.h"
#include "base/memory.h"
#include "data/hdf5.h"
#include "spatial/signal/fft.h"

#include <complex.h>
#include <string.h>
#include <strings.h>

#define KEPT_BEFORE_S 0.005 /* around the responses' peak; what lies further off is the room, or noise */
#define KEPT_AFTER_S 0.04
enum { MOST_DIRECTIONS = 70000, AREA_PROBES = 16000 };

/* One vector for all measurements, or one for each. */
typedef struct {
    ag_vec3 *items;
    int64_t count;
} vectors;

typedef struct {
    ag_hdf5 *file;
    const char *path;
    int directions, receivers, taps;
    double rate_hz, *delays;
    int64_t delay_count;
    float *impulses;
    vectors sources, listeners, views, ups;
} sofa;

static bool attribute_starts(const sofa *in, const char *variable, const char *name, const char *start)
{
    ag_error absent;
    char *text = ag_hdf5_text(in->file, variable, name, &absent);
    bool found = text && strncasecmp(text, start, strlen(start)) == 0;
    free(text);
    return found;
}

/* `typed` is the variable whose attributes say how the values are meant. */
static bool read_vectors(vectors *out, const sofa *in, const char *name, const char *typed, int count, ag_error *error)
{
    ag_hdf5_shape shape;
    double *values = ag_hdf5_read_new(in->file, name, AG_HDF5_DOUBLE, &shape, error);
    if (!values)
        return false;
    bool spherical = attribute_starts(in, typed, "Type", "spherical");
    double to_degrees = attribute_starts(in, typed, "Units", "rad") ? ag_degrees(1) : 1;
    int64_t stride = shape.rank == 3 ? shape.size[2] : 1;
    bool ok = shape.rank >= 2 && shape.rank <= 3 && stride > 0 && shape.size[1] == 3 &&
              (shape.size[0] == 1 || shape.size[0] == count);
    if (ok)
        *out = (vectors){AG_NEW(ag_vec3, shape.size[0]), shape.size[0]};
    for (int64_t index = 0; ok && index < out->count; index++) {
        const double *row = values + 3 * stride * index;
        ag_vec3 given = {row[0], row[stride], row[2 * stride]};
        out->items[index] =
            spherical ? ag_vec3_scale(ag_direction(given.x * to_degrees, given.y * to_degrees), given.z) : given;
        ok = isfinite(ag_vec3_length(out->items[index]));
    }
    free(values);
    return ok || ag_fail(error, "%s: %s must hold 1 or %d rows of three finite coordinates", in->path, name, count);
}

static bool read_optional(vectors *out, const sofa *in, const char *name, const char *typed, ag_error *error)
{
    return !ag_hdf5_has(in->file, name) || read_vectors(out, in, name, typed, in->directions, error);
}

static ag_vec3 vector_at(const vectors *list, int index, ag_vec3 fallback)
{
    return list->count ? list->items[index % list->count] : fallback;
}

static bool read_impulses(sofa *in, ag_error *error)
{
    ag_hdf5_shape shape;
    if (!ag_hdf5_has(in->file, "Data.IR"))
        return ag_fail(error, "%s has no Data.IR; use a SOFA file of impulse responses (DataType FIR)", in->path);
    if (!(in->impulses = ag_hdf5_read_new(in->file, "Data.IR", AG_HDF5_FLOAT, &shape, error)))
        return false;
    if (shape.rank != 3 || shape.size[0] < 4 || shape.size[0] > MOST_DIRECTIONS || shape.size[1] < 1 ||
        shape.size[1] > AG_MAX_MICROPHONES || shape.size[2] < 1 || shape.size[2] > AG_LIMIT_HIGHEST_RATE_HZ)
        return ag_fail(error, "%s: Data.IR must be directions (4 to %d) by receivers (1 to %d) by samples", in->path,
                       MOST_DIRECTIONS, AG_MAX_MICROPHONES);
    in->directions = (int)shape.size[0];
    in->receivers = (int)shape.size[1];
    in->taps = (int)shape.size[2];
    for (int64_t at = 0, count = ag_hdf5_elements(shape); at < count; at++)
        if (!(fabsf(in->impulses[at]) < 1e15F))
            return ag_fail(error, "%s: Data.IR has a value that is not finite, in measurement %d", in->path,
                           (int)(at / in->taps / in->receivers) + 1);
    return true;
}

static bool read_timing(sofa *in, ag_error *error)
{
    ag_hdf5_shape shape;
    double *rates = ag_hdf5_read_new(in->file, "Data.SamplingRate", AG_HDF5_DOUBLE, &shape, error);
    if (!rates)
        return false;
    in->rate_hz = ag_hdf5_elements(shape) > 0 ? rates[0] : 0;
    bool ok = in->rate_hz >= AG_LIMIT_LOWEST_RATE_HZ && in->rate_hz <= AG_LIMIT_HIGHEST_RATE_HZ;
    for (int64_t at = 0; at < ag_hdf5_elements(shape); at++)
        ok &= rates[at] == in->rate_hz;
    free(rates);
    if (!ok)
        return ag_fail(error, "%s: Data.SamplingRate must be one rate from %d to %d Hz", in->path,
                       AG_LIMIT_LOWEST_RATE_HZ, AG_LIMIT_HIGHEST_RATE_HZ);
    if (!ag_hdf5_has(in->file, "Data.Delay"))
        return true;
    if (!(in->delays = ag_hdf5_read_new(in->file, "Data.Delay", AG_HDF5_DOUBLE, &shape, error)))
        return false;
    in->delay_count = ag_hdf5_elements(shape);
    ok = in->delay_count == 1 || in->delay_count == in->receivers ||
         in->delay_count == (int64_t)in->directions * in->receivers;
    for (int64_t at = 0; at < in->delay_count; at++)
        ok &= fabs(in->delays[at]) <= in->rate_hz;
    return ok ||
           ag_fail(error, "%s: Data.Delay must give each receiver a delay in samples, of a second at most", in->path);
}

/* As the listener sees them. */
static bool find_directions(ag_grid *grid, const sofa *in, ag_error *error)
{
    *grid = (ag_grid){AG_NEW(ag_vec3, in->directions), in->directions};
    bool varied = false;
    for (int index = 0; index < in->directions; index++) {
        ag_vec3 front = ag_vec3_unit(vector_at(&in->views, index, (ag_vec3){1, 0, 0}));
        ag_vec3 left = ag_vec3_unit(ag_vec3_cross(vector_at(&in->ups, index, (ag_vec3){0, 0, 1}), front));
        ag_vec3 to = ag_vec3_sub(vector_at(&in->sources, index, front), vector_at(&in->listeners, index, (ag_vec3){0}));
        grid->points[index] = ag_vec3_unit(
            (ag_vec3){ag_vec3_dot(to, front), ag_vec3_dot(to, left), ag_vec3_dot(to, ag_vec3_cross(front, left))});
        if (ag_vec3_length(left) == 0 || ag_vec3_length(to) == 0)
            return ag_fail(error,
                           "%s: measurement %d has no direction; check SourcePosition, ListenerView and ListenerUp",
                           in->path, index + 1);
        varied |= ag_angle_deg(grid->points[index], grid->points[0]) > 1;
    }
    return varied || ag_fail(error, "%s: all measurements are from one direction; responses from all around are needed",
                             in->path);
}

static float *voronoi_areas(const ag_grid *grid)
{
    float *areas = AG_NEW(float, grid->count);
    for (int probe = 0; probe < AREA_PROBES; probe++)
        areas[ag_grid_nearest(grid, ag_grid_uniform_point(probe, AREA_PROBES))] += 1.0F / AREA_PROBES;
    return areas;
}

static double delay_of(const sofa *in, int64_t response)
{
    return in->delays ? in->delays[response % in->delay_count] : 0;
}

/* The sample, delays included, at which the responses together are strongest. */
static int find_peak(const sofa *in)
{
    int margin = (int)in->rate_hz + 1, length = in->taps + 2 * margin, peak = margin;
    double *energy = AG_NEW(double, length);
    for (int64_t response = 0; response < (int64_t)in->directions * in->receivers; response++) {
        double *shifted = energy + margin + lrint(delay_of(in, response));
        for (int tap = 0; tap < in->taps; tap++)
            shifted[tap] += (double)in->impulses[response * in->taps + tap] * in->impulses[response * in->taps + tap];
    }
    for (int at = 0; at < length; at++)
        peak = energy[at] > energy[peak] ? at : peak;
    free(energy);
    return peak - margin;
}

/* The origin's own delay is what the responses have on average at long wavelengths, where the array is a point. */
static int find_common_delay(const sofa *in, const float *weights, int peak)
{
    int reach = (int)(0.001 * in->rate_hz), half = (int)(0.002 * in->rate_hz), centre = reach + half, best = peak;
    double *mean = AG_NEW(double, 2 * centre + 1), strongest = 0;
    for (int64_t response = 0; response < (int64_t)in->directions * in->receivers; response++) {
        int64_t first = peak - centre - lrint(delay_of(in, response));
        for (int64_t tap = AG_MAX(0, first); tap < AG_MIN(in->taps, first + 2 * centre + 1); tap++)
            mean[tap - first] += weights[response / in->receivers] * in->impulses[response * in->taps + tap];
    }
    for (int lag = -reach; lag <= reach; lag++) {
        double smoothed = 0;
        for (int offset = -half; offset <= half; offset++)
            smoothed += mean[centre + lag + offset] * (1 + cos(M_PI * offset / half));
        if (fabs(smoothed) > strongest) {
            strongest = fabs(smoothed);
            best = peak + lag;
        }
    }
    free(mean);
    return best;
}

static void transform(ag_response_table *table, const sofa *in, int size, int peak, int origin)
{
    ag_fft *fft = ag_fft_new(size);
    float *samples = AG_NEW(float, size);
    ag_complex *spectrum = AG_NEW(ag_complex, size / 2 + 1);
    for (int64_t response = 0; response < (int64_t)in->directions * in->receivers; response++) {
        double delay = delay_of(in, response);
        int first = (int)fmax(0, peak - delay - KEPT_BEFORE_S * in->rate_hz);
        int end = (int)fmin(in->taps, peak - delay + KEPT_AFTER_S * in->rate_hz);
        memset(samples, 0, sizeof(float) * size);
        if (end > first)
            memcpy(samples, in->impulses + response * in->taps + first, sizeof(float) * (end - first));
        ag_fft_forward(fft, spectrum, samples);
        double complex shift = 1, turn = cexp(-2 * M_PI * I * (first + delay - origin) / size);
        for (int bin = 0; bin < table->frequencies; bin++, shift *= turn) {
            float *out = ag_response_table_at(table, (int)(response % in->receivers), bin) + response / in->receivers;
            double complex value = shift * (spectrum[bin].re + I * spectrum[bin].im);
            out[0] = (float)creal(value);
            out[in->directions] = (float)cimag(value);
        }
    }
    free(samples);
    free(spectrum);
    ag_fft_free(fft);
}

static bool tabulate(ag_response_table *table, const sofa *in, ag_error *error)
{
    if (!find_directions(&table->grid, in, error))
        return false;
    /* Twice the responses' length, so that the spectra can be interpolated. */
    double span = fmin(in->taps, (KEPT_BEFORE_S + KEPT_AFTER_S) * in->rate_hz + 1);
    int size = ag_fft_good_size((int)fmax(2 * span, in->rate_hz / 90)), peak = find_peak(in);
    int frequencies = (int)fmin(size / 2.0, 48000 * size / in->rate_hz) + 1;
    if ((int64_t)frequencies * in->directions * in->receivers > AG_LIMIT_WHOLE_AUDIO_SAMPLES)
        return ag_fail(error, "%s is too large to hold; use fewer directions, or shorter responses", in->path);
    *table = ag_response_table_new(table->grid, in->receivers, frequencies, in->rate_hz / size);
    table->weights = voronoi_areas(&table->grid);
    /* A negative delay says that the file already counts time from the origin. */
    transform(table, in, size, peak, delay_of(in, 0) < 0 ? 0 : find_common_delay(in, table->weights, peak));
    return true;
}

static bool check_receivers(const ag_response_table *table, const char *path, ag_error *error)
{
    size_t count = (size_t)2 * table->frequencies * table->grid.count;
    for (int receiver = 0; receiver < table->columns; receiver++) {
        const float *values = ag_response_table_at(table, receiver, 0);
        size_t zeros = 0;
        while (zeros < count && values[zeros] == 0)
            zeros++;
        if (zeros == count)
            return ag_fail(error, "%s: receiver %d is silent; leave it out of the file and the recording", path,
                           receiver + 1);
        for (int other = 0; other < receiver; other++)
            if (memcmp(values, ag_response_table_at(table, other, 0), count * sizeof(float)) == 0)
                return ag_fail(error,
                               "%s: receivers %d and %d have the same responses, as two microphones in the same place "
                               "do; leave one out",
                               path, other + 1, receiver + 1);
    }
    return true;
}

bool ag_sofa_read(ag_array *array, const char *path, ag_error *error)
{
    sofa in = {.file = ag_hdf5_open(path, NULL, 0, error), .path = path};
    ag_response_table *table = AG_NEW(ag_response_table, 1);
    *array = (ag_array){.kind = AG_MEASURED, .table = table};
    bool ok = in.file && read_impulses(&in, error) && read_timing(&in, error) &&
              read_vectors(&in.sources, &in, "SourcePosition", "SourcePosition", in.directions, error) &&
              read_optional(&in.listeners, &in, "ListenerPosition", "ListenerPosition", error) &&
              read_optional(&in.views, &in, "ListenerView", "ListenerView", error) &&
              read_optional(&in.ups, &in, "ListenerUp", "ListenerView", error) && tabulate(table, &in, error) &&
              check_receivers(table, path, error);
    vectors places = {0};
    ag_error only_for_show;
    bool placed =
        ok && read_vectors(&places, &in, "ReceiverPosition", "ReceiverPosition", in.receivers, &only_for_show);
    for (; ok && array->microphones < in.receivers; array->microphones++) {
        array->columns[array->microphones] = array->microphones;
        array->positions_m[array->microphones] =
            placed ? vector_at(&places, array->microphones, (ag_vec3){0}) : (ag_vec3){0};
    }
    void *owned[] = {in.impulses,    in.delays,    in.sources.items, in.listeners.items,
                     in.views.items, in.ups.items, places.items};
    for (int index = 0; index < AG_COUNT(owned); index++)
        free(owned[index]);
    ag_hdf5_close(in.file);
    if (!ok)
        ag_array_close(array);
    return ok;
}
