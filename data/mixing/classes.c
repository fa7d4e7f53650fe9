#include "data/mixing/classes.h"

#include "base/memory.h"

#include <string.h>

static int find_name(const ag_paths *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++)
        if (strcmp(names->items[i], name) == 0)
            return (int)i;
    return -1;
}

static ag_paths names_in(const ag_bank *bank)
{
    return bank->class_name ? (ag_paths){.items = (char **)&bank->class_name, .count = 1} : bank->sounds.groups.names;
}

static bool add_names(ag_paths *names, const ag_bank *bank, bool alone, ag_error *error)
{
    const ag_selection *selection = &bank->sounds.selection;
    ag_paths own = names_in(bank);
    if (own.items[0][0] == '\0')
        return ag_fail(
            error, "%s: put each sound in the folder of its class, or set \"group_by\" to \"prefix\"; %s is in none",
            selection->origin, ag_selected(selection, bank->sounds.groups.members[0])->name);
    if (names->count + own.count > AG_LIMIT_CLASSES)
        return ag_fail(error, "%s has %zu classes, and the limit is %d", selection->origin, names->count + own.count,
                       AG_LIMIT_CLASSES);
    for (size_t i = 0; i < own.count; i++)
        if (find_name(names, own.items[i]) < 0)
            ag_paths_add(names, own.items[i]);
    if (alone && own.count == 1 && !selection->by_prefix && !bank->class_name)
        ag_warn("%s has the one class \"%s\", since a class is a top folder. If the classes lie further down, name "
                "the folder that holds them, or set \"group_by\" to \"innermost\"",
                selection->origin, own.items[0]);
    return true;
}

/* Leaves the bank NULL if none has the class. */
static bool find_class(ag_class_sounds *found, const char *name, const ag_banks *banks, ag_error *error)
{
    for (const ag_bank *bank = banks->items; bank < banks->items + banks->count; bank++) {
        ag_paths own = names_in(bank);
        int group = find_name(&own, name);
        if (group < 0)
            continue;
        if (found->bank)
            return ag_fail(error, "%s and %s both have the class \"%s\"; \"exclude\" it from one, or join the two",
                           found->bank->sounds.selection.origin, bank->sounds.selection.origin, name);
        found->bank = bank;
        found->group = bank->class_name ? -1 : group;
    }
    return true;
}

static void warn_of_others(const ag_paths *names, const ag_bank *bank)
{
    ag_paths own = names_in(bank);
    for (size_t i = 0; i < own.count; i++)
        if (find_name(names, own.items[i]) < 0)
            ag_warn("%s: \"%s\" is not a class of the training data, and is left out", bank->sounds.selection.origin,
                    own.items[i]);
}

bool ag_class_table_make(ag_class_table *table, ag_paths *names, bool listed, const ag_banks *banks, ag_split split,
                         ag_error *error)
{
    const char *origin = banks->items[0].sounds.selection.origin;
    for (int i = names->count == 0 ? 0 : banks->count; i < banks->count; i++)
        if (!add_names(names, &banks->items[i], banks->count == 1, error))
            return false;
    for (size_t i = 0; i < names->count; i++) {
        ag_class_sounds found = {.index = (int)i};
        if (!find_class(&found, names->items[i], banks, error))
            return false;
        if (!found.bank && split == AG_TRAIN)
            return ag_fail(error, "%s has no training sounds of the class \"%s\"", origin, names->items[i]);
        if (found.bank) {
            table->items[table->count++] = found;
            table->total_weight += found.bank->weight;
        }
    }
    for (int i = 0; i < banks->count && !listed; i++)
        warn_of_others(names, &banks->items[i]);
    return table->count > 0 || ag_fail(error, "%s has no %s sounds of any known class, such as \"%s\"", origin,
                                       ag_split_name(split), names->items[0]);
}

int ag_class_table_draw(const ag_class_table *table, ag_random *random)
{
    int place = 0;
    for (int64_t ticket = ag_random_below(random, table->total_weight); ticket >= table->items[place].bank->weight;
         place++)
        ticket -= table->items[place].bank->weight;
    return place;
}
