/* Opening, creating and closing HDF5 files. */
#include "data/hdf5/file.h"

#include "base/memory.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#define METADATA_CACHE_BYTES (128 << 10)

int64_t ag_hdf5_elements(ag_hdf5_shape shape)
{
    int64_t count = 1;
    for (int axis = 0; axis < shape.rank; axis++)
        if (__builtin_mul_overflow(count, shape.size[axis], &count))
            return INT64_MAX;
    return count;
}

hid_t ag_hdf5_native(ag_hdf5_type type)
{
    const hid_t types[] = {H5T_NATIVE_FLOAT, H5T_NATIVE_DOUBLE, H5T_NATIVE_INT16, H5T_NATIVE_INT64, H5T_NATIVE_UINT64};
    return types[type];
}

bool ag_hdf5_release(hid_t id)
{
    return id < 0 || H5Idec_ref(id) >= 0;
}

static herr_t refuse_link(const char *parent_file, const char *parent_group, const char *file, const char *object,
                          unsigned *flags, hid_t access, void *context)
{
    (void)parent_file, (void)parent_group, (void)file, (void)object, (void)flags, (void)access, (void)context;
    return -1;
}

static ag_hdf5 *new_file(const char *path)
{
    H5dont_atexit(); /* the library's exit handler crashes on a file whose close failed */
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    H5PLset_loading_state(0);
    ag_hdf5 *file = AG_NEW(ag_hdf5, 1);
    *file = (ag_hdf5){.id = -1, .access = H5Pcreate(H5P_DATASET_ACCESS), .path = ag_string("%s", path)};
    H5Pset_elink_cb(file->access, refuse_link, NULL);
    return file;
}

static hid_t file_properties(void)
{
    hid_t properties = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_fapl_sec2(properties);
    H5Pset_file_locking(properties, false, true);
    /* A fixed cache, so that memory does not follow the number of arrays. */
    H5AC_cache_config_t cache = {.version = H5AC__CURR_CACHE_CONFIG_VERSION};
    H5Pget_mdc_config(properties, &cache);
    cache.set_initial_size = true;
    cache.initial_size = cache.min_size = cache.max_size = METADATA_CACHE_BYTES;
    H5Pset_mdc_config(properties, &cache);
    return properties;
}

void ag_hdf5_close(ag_hdf5 *file)
{
    if (!file)
        return;
    ag_hdf5_release(file->id);
    ag_hdf5_release(file->access);
    ag_output_discard(file->output);
    free(file->path);
    free(file);
}

void ag_hdf5_check_write(ag_hdf5 *file, bool written)
{
    if (!written && file->fault.status == AG_OK)
        ag_fail_system(&file->fault, "cannot write %s: %s", file->path, errno ? strerror(errno) : "HDF5 refused it");
}

bool ag_hdf5_ok(const ag_hdf5 *file, ag_error *error)
{
    if (file->fault.status != AG_OK)
        *error = file->fault;
    return file->fault.status == AG_OK;
}

ag_hdf5 *ag_hdf5_create(const char *path, const char *format, int version, ag_error *error)
{
    ag_output *output = ag_output_begin_update(path, error);
    if (!output)
        return NULL;
    ag_hdf5 *file = new_file(path);
    file->output = output;
    hid_t access = file_properties();
    H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110); /* these structures all have checksums */
    hid_t creation = H5Pcreate(H5P_FILE_CREATE);
    H5Pset_obj_track_times(creation, false);
    errno = 0;
    file->id = H5Fcreate(ag_output_temporary_path(output), H5F_ACC_TRUNC, creation, access);
    ag_hdf5_check_write(file, file->id >= 0);
    ag_hdf5_release(creation);
    ag_hdf5_release(access);
    if (format) {
        ag_hdf5_set_text(file, "/", "format", format);
        ag_hdf5_set_integer(file, "/", "version", version);
    }
    if (ag_hdf5_ok(file, error))
        return file;
    ag_hdf5_close(file);
    return NULL;
}

bool ag_hdf5_commit(ag_hdf5 *file, ag_error *error)
{
    errno = 0;
    ag_hdf5_check_write(file, H5Fclose(file->id) >= 0);
    file->id = -1;
    bool ok = ag_hdf5_ok(file, error);
    if (ok) {
        ok = ag_output_commit(file->output, error);
        file->output = NULL;
    }
    ag_hdf5_close(file);
    return ok;
}

static bool check_format(ag_hdf5 *file, const char *format, int newest_version, ag_error *error)
{
    char *found = ag_hdf5_text(file, "/", "format", error);
    bool ok = found && strcmp(found, format) == 0;
    if (!ok)
        ag_fail(error, "%s is not an %s file; its format is %s", file->path, format, found ? found : "not stated");
    free(found);
    int64_t version = 0;
    if (!ok || !ag_hdf5_integer(file, "/", "version", &version, error))
        return false;
    if (version > newest_version)
        return ag_fail(error,
                       "%s has format version %" PRId64 ", from a newer ambigrad; this one reads up to version %d, so "
                       "update it",
                       file->path, version, newest_version);
    return version >= 1 || ag_fail(error, "%s is damaged: its format version is %" PRId64, file->path, version);
}

ag_hdf5 *ag_hdf5_open(const char *path, const char *format, int newest_version, ag_error *error)
{
    if (!ag_input_check(path, error))
        return NULL;
    ag_hdf5 *file = new_file(path);
    hid_t access = file_properties();
    file->id = H5Fopen(path, H5F_ACC_RDONLY, access);
    ag_hdf5_release(access);
    struct stat status;
    if (file->id < 0 || fstat(ag_hdf5_descriptor(file), &status) != 0) {
        ag_fail(error, H5Fis_hdf5(path) > 0 ? "%s is damaged or cut short" : "%s is not an HDF5 file, or is damaged",
                path);
    } else {
        file->size_bytes = status.st_size;
        if (!format || check_format(file, format, newest_version, error))
            return file;
    }
    ag_hdf5_close(file);
    return NULL;
}

char *ag_hdf5_format(const char *path)
{
    ag_error ignored;
    ag_hdf5 *file = ag_hdf5_open(path, NULL, 0, &ignored);
    char *format = file ? ag_hdf5_text(file, "/", "format", &ignored) : NULL;
    ag_hdf5_close(file);
    return format;
}

int ag_hdf5_descriptor(ag_hdf5 *file)
{
    void *handle = NULL;
    return H5Fget_vfd_handle(file->id, H5P_DEFAULT, &handle) >= 0 ? *(int *)handle : -1;
}

int64_t ag_hdf5_id(const ag_hdf5 *file)
{
    return file->id;
}
