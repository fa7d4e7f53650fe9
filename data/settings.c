#include "data/settings.h"

#include <math.h>

ag_section ag_settings_for(ag_settings settings, const char *key)
{
    return settings.own.node && ag_config_has(settings.own, key) ? settings.own : settings.shared;
}

ag_settings ag_settings_section(ag_settings settings, const char *key)
{
    ag_settings inner = {.shared = ag_config_section(settings.shared, key)};
    if (settings.own.node && ag_config_has(settings.own, key))
        inner.own = ag_config_section(settings.own, key);
    return inner;
}

bool ag_settings_bool(ag_settings settings, const char *key, bool fallback)
{
    return ag_config_bool(ag_settings_for(settings, key), key, fallback);
}

int ag_settings_int(ag_settings settings, const char *key, int fallback, int low, int high)
{
    return ag_config_int(ag_settings_for(settings, key), key, fallback, low, high);
}

double ag_settings_number(ag_settings settings, const char *key, double fallback, double low, double high)
{
    return ag_config_number(ag_settings_for(settings, key), key, fallback, low, high);
}

ag_range ag_settings_range(ag_settings settings, const char *key, ag_range fallback, double low, double high)
{
    return ag_config_range(ag_settings_for(settings, key), key, fallback, low, high);
}

const char *ag_settings_string(ag_settings settings, const char *key, const char *fallback)
{
    return ag_config_string(ag_settings_for(settings, key), key, fallback);
}

int ag_settings_choice(ag_settings settings, const char *key, const char *const *choices)
{
    return ag_config_choice(ag_settings_for(settings, key), key, choices);
}

bool ag_settings_has(ag_settings settings, const char *key)
{
    return ag_config_has(ag_settings_for(settings, key), key);
}

ag_range ag_settings_counts(ag_settings settings, const char *key, ag_range fallback, int low, int high)
{
    ag_range range = ag_settings_range(settings, key, fallback, low, high);
    if (range.low != floor(range.low) || range.high != floor(range.high))
        ag_config_reject(ag_settings_for(settings, key), key, "must be a whole number, or a range of two");
    return range;
}

double ag_draw_number(ag_range range, ag_random *random)
{
    return ag_random_uniform(random, range.low, range.high);
}

int ag_draw_count(ag_range range, ag_random *random)
{
    return (int)range.low + (int)ag_random_below(random, (int64_t)(range.high - range.low) + 1);
}
