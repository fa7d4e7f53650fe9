/* Writing arrays and attributes. No time stamps are stored, so the same content gives the same bytes. */
#include "data/hdf5/file.h"

#include "base/memory.h"

#include <errno.h>
#include <string.h>

#define CHUNK_ELEMENTS (1 << 18)

/* Chunks of whole rows where they fit, and of equal size, so that little of the last is padding. */
static void add_checksums(hid_t creation, ag_hdf5_shape shape)
{
    hsize_t chunk[AG_HDF5_MAX_RANK];
    int64_t room = CHUNK_ELEMENTS;
    for (int axis = shape.rank - 1; axis >= 0; axis--) {
        int64_t pieces = AG_CEIL_DIV(shape.size[axis], room);
        chunk[axis] = AG_CEIL_DIV(shape.size[axis], pieces);
        room = AG_MAX(1, room / (int64_t)chunk[axis]);
    }
    H5Pset_chunk(creation, shape.rank, chunk);
    H5Pset_fletcher32(creation);
}

static void make_groups(ag_hdf5 *file, const char *name)
{
    for (const char *slash = strchr(name + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        char *group = ag_string("%.*s", (int)(slash - name), name);
        if (H5Lexists(file->id, group, H5P_DEFAULT) <= 0) {
            hid_t creation = H5Pcreate(H5P_GROUP_CREATE);
            H5Pset_obj_track_times(creation, false);
            ag_hdf5_release(H5Gcreate2(file->id, group, H5P_DEFAULT, creation, H5P_DEFAULT));
            ag_hdf5_release(creation);
        }
        free(group);
    }
}

/* Without `values`, room is only set aside. Returns the offset of a plain array. */
static int64_t write_array(ag_hdf5 *file, const char *name, hid_t type, ag_hdf5_shape shape, const void *values,
                           bool checksums)
{
    if (file->fault.status != AG_OK)
        return -1;
    errno = 0;
    hsize_t size[AG_HDF5_MAX_RANK];
    for (int axis = 0; axis < shape.rank; axis++)
        size[axis] = shape.size[axis];
    bool empty = ag_hdf5_elements(shape) == 0;
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_obj_track_times(creation, false);
    if (checksums && shape.rank == 0)
        H5Pset_layout(creation, H5D_COMPACT); /* in the object's header, whose checksum covers it */
    else if (checksums && !empty)
        add_checksums(creation, shape);
    if (!values && !empty)
        H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    make_groups(file, name);
    hid_t space = H5Screate_simple(shape.rank, size, NULL);
    /* Without a chunk cache every write reaches the file at once, and so does its failure. */
    H5Pset_chunk_cache(file->access, 0, 0, 1);
    hid_t array = H5Dcreate2(file->id, name, type, space, H5P_DEFAULT, creation, file->access);
    ag_hdf5_check_write(
        file, array >= 0 && (empty || !values || H5Dwrite(array, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0));
    int64_t offset = array >= 0 ? (int64_t)H5Dget_offset(array) : -1;
    ag_hdf5_check_write(file, ag_hdf5_release(array));
    ag_hdf5_release(space);
    ag_hdf5_release(creation);
    return offset;
}

void ag_hdf5_write(ag_hdf5 *file, const char *name, ag_hdf5_type type, ag_hdf5_shape shape, const void *values)
{
    write_array(file, name, ag_hdf5_native(type), shape, values, true);
}

void ag_hdf5_write_plain(ag_hdf5 *file, const char *name, ag_hdf5_type type, ag_hdf5_shape shape, const void *values)
{
    write_array(file, name, ag_hdf5_native(type), shape, values, false);
}

int64_t ag_hdf5_reserve_plain(ag_hdf5 *file, const char *name, ag_hdf5_type type, ag_hdf5_shape shape)
{
    return write_array(file, name, ag_hdf5_native(type), shape, NULL, false);
}

/* Of fixed width, since HDF5 keeps text of variable length where no checksum covers it. */
static hid_t text_type(size_t width, bool ascii)
{
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, AG_MAX(width, 1));
    H5Tset_strpad(type, H5T_STR_NULLPAD);
    H5Tset_cset(type, ascii ? H5T_CSET_ASCII : H5T_CSET_UTF8);
    return type;
}

void ag_hdf5_write_strings(ag_hdf5 *file, const char *name, const char *const *strings, int64_t count)
{
    size_t width = 1;
    for (int64_t i = 0; i < count; i++)
        width = AG_MAX(width, strlen(strings[i]));
    char *rows = ag_allocate(count, width);
    for (int64_t i = 0; i < count; i++)
        memcpy(rows + i * width, strings[i], strlen(strings[i]));
    hid_t type = text_type(width, false);
    write_array(file, name, type, (ag_hdf5_shape){1, {count}}, rows, true);
    ag_hdf5_release(type);
    free(rows);
}

static void set_attribute(ag_hdf5 *file, const char *object, const char *name, hid_t type, const void *value)
{
    if (file->fault.status != AG_OK)
        return;
    errno = 0;
    if (strcmp(object, "/") != 0) {
        char *within = ag_string("%s/", object);
        make_groups(file, within);
        free(within);
    }
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t attribute = H5Acreate_by_name(file->id, object, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    ag_hdf5_check_write(file, attribute >= 0 && H5Awrite(attribute, type, value) >= 0);
    ag_hdf5_check_write(file, ag_hdf5_release(attribute));
    ag_hdf5_release(space);
}

void ag_hdf5_set_text(ag_hdf5 *file, const char *object, const char *name, const char *text)
{
    bool ascii = true; /* netCDF, and so SOFA, wants it marked so */
    for (const char *byte = text; *byte; byte++)
        ascii = ascii && (unsigned char)*byte < 128;
    hid_t type = text_type(strlen(text), ascii);
    set_attribute(file, object, name, type, text);
    ag_hdf5_release(type);
}

void ag_hdf5_set_integer(ag_hdf5 *file, const char *object, const char *name, int64_t value)
{
    set_attribute(file, object, name, H5T_NATIVE_INT64, &value);
}

void ag_hdf5_set_number(ag_hdf5 *file, const char *object, const char *name, double value)
{
    set_attribute(file, object, name, H5T_NATIVE_DOUBLE, &value);
}
