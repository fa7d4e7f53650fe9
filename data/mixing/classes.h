/* Finds the sounds of each of a model's classes among some banks. */
#pragma once

#include "base/limits.h"
#include "data/mixing/banks.h"

typedef struct {
    int index; /* among the model's classes */
    const ag_bank *bank;
    int group; /* of the bank, or -1 for all of it */
} ag_class_sounds;

/* The classes that a split has sounds of. */
typedef struct {
    ag_class_sounds items[AG_LIMIT_CLASSES];
    int count, total_weight;
} ag_class_table;

/* If `names` is empty, fills it from the banks. Unless the config `listed` the classes, warns of sounds of any other.
 */
bool ag_class_table_make(ag_class_table *table, ag_paths *names, bool listed, const ag_banks *banks, ag_split split,
                         ag_error *error);

/* A place in the table. Each class has the weight of its bank. */
int ag_class_table_draw(const ag_class_table *table, ag_random *random);
