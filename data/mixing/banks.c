#include "data/mixing/banks.h"

#include "base/memory.h"

#include <assert.h>

ag_banks ag_banks_read(ag_settings parent, bool labelled)
{
    ag_section section = ag_settings_for(parent, "sounds");
    if (!cJSON_IsArray(ag_config_peek(section, "sounds")))
        return (ag_banks){{{ag_sounds_read(ag_settings_section(parent, "sounds")), .weight = 1}}, 1};
    ag_section list = ag_config_list(section, "sounds");
    if (ag_config_length(list) < 1 || ag_config_length(list) > AG_MAX_BANKS)
        ag_config_reject(section, "sounds", "must list 1 to %d banks", AG_MAX_BANKS);
    ag_banks banks = {.count = AG_MIN(ag_config_length(list), AG_MAX_BANKS)};
    for (int i = 0; i < banks.count; i++) {
        ag_section item = ag_config_item(list, i);
        banks.items[i].sounds = ag_sounds_read((ag_settings){.shared = item});
        banks.items[i].weight = ag_config_int(item, "weight", 1, 1, 1000);
        banks.items[i].class_name = labelled ? ag_config_string(item, "class", NULL) : NULL;
    }
    return banks;
}

bool ag_banks_open(ag_banks *banks, ag_source *source, const ag_data_context *context, ag_error *error)
{
    for (ag_bank *bank = banks->items; bank < banks->items + banks->count; bank++) {
        if (!ag_sounds_open(&bank->sounds, context, error))
            return false;
        assert(source->material_count < AG_COUNT(source->material));
        source->material[source->material_count++] = &bank->sounds.selection;
    }
    return true;
}

void ag_banks_free(ag_banks *banks)
{
    for (int i = 0; i < banks->count; i++)
        ag_sounds_free(&banks->items[i].sounds);
}

const ag_sounds *ag_banks_draw(const ag_banks *banks, ag_random *random)
{
    int total = 0;
    for (int i = 0; i < banks->count; i++)
        total += banks->items[i].weight;
    const ag_bank *bank = banks->items;
    for (int64_t ticket = ag_random_below(random, total); ticket >= bank->weight; bank++)
        ticket -= bank->weight;
    return &bank->sounds;
}

const ag_sounds *ag_banks_pick(const ag_banks *banks, ag_random *random)
{
    return banks->count > 1 ? ag_banks_draw(banks, random) : &banks->items[0].sounds;
}
