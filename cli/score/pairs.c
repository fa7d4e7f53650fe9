/* Pairing references with estimates by name. */
#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/score/score.h"

#include <string.h>

typedef struct {
    const char *root;
    bool is_folder;
    ag_paths names; /* relative to the folder, or the file's path */
} side;

static bool list_side(side *files, const char *root, const char *const *extensions, ag_error *error)
{
    *files = (side){.root = root, .is_folder = ag_path_is_folder(root)};
    if (files->is_folder)
        return ag_list_folder(&files->names, root, (ag_listing){.extensions = extensions, .recursive = true}, error);
    ag_paths_add(&files->names, root);
    return ag_input_check(root, error);
}

static void add_path(ag_paths *paths, const side *files, const char *name)
{
    char *path = ag_path_join(files->is_folder ? files->root : "", name);
    ag_paths_add(paths, path);
    free(path);
}

static bool same_stem(const char *a, const char *b)
{
    if (*a != *b)
        return false;
    size_t length = (size_t)(ag_path_extension(a) - a);
    return strncmp(a, b, length) == 0 && ag_path_extension(b) == b + length;
}

/* Counts the files that go by `name`, and leaves the last in `found`. */
static size_t find(size_t *found, const side *files, const char *name, bool by_path)
{
    size_t count = 0;
    name = by_path ? name : ag_path_name(name);
    for (size_t i = 0; i < files->names.count; i++) {
        if (same_stem(name, by_path ? files->names.items[i] : ag_path_name(files->names.items[i]))) {
            *found = i;
            count++;
        }
    }
    return count;
}

static void warn_unpaired(const ag_paths *names, const char *what, const char *consequence)
{
    enum { SHOWN = 5 };
    ag_text list = {0};
    for (size_t i = 0; i < AG_MIN(names->count, SHOWN); i++)
        ag_text_add(&list, "%s%s", i ? ", " : "", names->items[i]);
    if (names->count > SHOWN)
        ag_text_add(&list, " and %zu more", names->count - SHOWN);
    if (names->count)
        ag_warn("%s for %s; %s", what, list.data, consequence);
    free(list.data);
}

/* For each reference, its estimate's name, or NULL. */
static bool find_partners(const char **partners, ag_paths *strays, const side *references, const side *estimates,
                          ag_error *error)
{
    for (size_t i = 0; i < estimates->names.count; i++) {
        const char *name = estimates->names.items[i];
        size_t found = 0,
               count = references->is_folder || estimates->is_folder ? find(&found, references, name, true) : 1;
        count = count ? count : find(&found, references, name, false);
        if (count > 1)
            return ag_fail(error, "%s fits %zu references in %s; give the estimates the same subfolders", name, count,
                           references->root);
        if (count == 1 && partners[found])
            return ag_fail(error, "both %s and %s in %s are estimates for %s; keep one", partners[found], name,
                           estimates->root, references->names.items[found]);
        if (count == 1)
            partners[found] = name;
        else
            ag_paths_add(strays, name);
    }
    if (!estimates->is_folder && strays->count)
        return ag_fail(error, "%s has no reference of the same name in %s", estimates->root, references->root);
    return true;
}

bool ag_pair_files(ag_file_pairs *pairs, const char *reference, const char *estimate, const char *const *extensions,
                   const char *if_missing, ag_error *error)
{
    *pairs = (ag_file_pairs){0};
    side references = {0}, estimates = {0};
    ag_paths strays = {0}, missing = {0};
    bool ok =
        list_side(&references, reference, extensions, error) && list_side(&estimates, estimate, extensions, error);
    if (ok && references.names.count == 0)
        ok = ag_fail(error, "%s holds no %s files", reference, extensions[0]);
    const char **partners = AG_NEW(const char *, references.names.count);
    ok = ok && find_partners(partners, &strays, &references, &estimates, error);
    for (size_t i = 0; ok && i < references.names.count; i++) {
        if (!partners[i] && !estimates.is_folder)
            continue;
        add_path(&pairs->references, &references, references.names.items[i]);
        if (partners[i]) {
            add_path(&pairs->estimates, &estimates, partners[i]);
        } else {
            ag_paths_add(&pairs->estimates, "");
            ag_paths_add(&missing, references.names.items[i]);
        }
    }
    if (ok && references.is_folder)
        warn_unpaired(&strays, "there is no reference", "such an estimate is not scored");
    warn_unpaired(&missing, "the estimate is missing", if_missing);
    free((void *)partners);
    ag_paths_free(&strays);
    ag_paths_free(&missing);
    ag_paths_free(&references.names);
    ag_paths_free(&estimates.names);
    return ok;
}

void ag_file_pairs_free(ag_file_pairs *pairs)
{
    ag_paths_free(&pairs->references);
    ag_paths_free(&pairs->estimates);
}
