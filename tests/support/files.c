/* Each test's folder, and the paths of the project and of real data. */
#include "tests/support/support.h"

#include "base/memory.h"

#include <dirent.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

void *ag_test_keep(void *memory)
{
    static void **kept;
    static size_t count, capacity;
    kept = ag_grow(kept, &capacity, count + 1, sizeof *kept);
    return kept[count++] = memory;
}

/* Every test is a process of its own. The runner removes the folder that holds all of theirs. */
static const char *folder(void)
{
    static char *path;
    if (!path) {
        path = ag_string("%s/XXXXXX", getenv("AMBIGRAD_TEST_FOLDER"));
        cr_assert_not_null(mkdtemp(path), "cannot make %s", path);
    }
    return path;
}

const char *ag_test_path(const char *format, ...)
{
    char name[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(name, sizeof name, format, arguments);
    va_end(arguments);
    return ag_test_keep(*name == '/' ? ag_string("%s", name) : ag_string("%s/%s", folder(), name));
}

const char *ag_test_write_bytes(const char *name, const void *bytes, size_t size)
{
    char *path = ag_test_keep(ag_string("%s", ag_test_path("%s", name)));
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    FILE *file = fopen(path, "wb");
    cr_assert(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0, "cannot write %s", path);
    return path;
}

const char *ag_test_write(const char *name, const char *text)
{
    return ag_test_write_bytes(name, text, strlen(text));
}

const char *ag_test_read(const char *name, size_t *size)
{
    FILE *file = fopen(ag_test_path("%s", name), "rb");
    struct stat status = {0};
    cr_assert(file && fstat(fileno(file), &status) == 0, "cannot read %s", name);
    char *bytes = ag_test_keep(AG_NEW(char, status.st_size + 1));
    size_t read = fread(bytes, 1, status.st_size, file);
    fclose(file);
    if (size)
        *size = read;
    return bytes;
}

bool ag_test_exists(const char *name)
{
    return access(ag_test_path("%s", name), F_OK) == 0;
}

bool ag_test_same_bytes(const char *name_a, const char *name_b)
{
    size_t size_a, size_b;
    const char *a = ag_test_read(name_a, &size_a), *b = ag_test_read(name_b, &size_b);
    return size_a == size_b && memcmp(a, b, size_a) == 0;
}

int ag_test_count_files(const char *name)
{
    DIR *listing = opendir(ag_test_path("%s", name));
    cr_assert_not_null(listing, "cannot list %s", name);
    int count = 0;
    for (struct dirent *entry; (entry = readdir(listing));)
        count += strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
    closedir(listing);
    return count;
}

const char *ag_test_project(const char *name)
{
    return ag_test_keep(ag_string("%s/%s", getenv("AMBIGRAD_TEST_PROJECT"), name));
}

const char *ag_test_data(const char *name)
{
    const char *root = getenv("AMBIGRAD_DATA");
    const char *path = root && *root ? ag_test_keep(ag_string("%s/%s", root, name)) : NULL;
    if (!path || access(path, R_OK) != 0)
        cr_skip_test("needs %s in AMBIGRAD_DATA", name);
    return path;
}
