/* SELD scores as tables for a terminal. */
#include "base/json.h"
#include "base/memory.h"
#include "cli/score/score.h"

static const struct {
    const char *key, *title, *heading;
    int decimals;
} SCORES[] = {
    {"error_rate", "Error rate", "ER", 4},
    {"f_score", "F-score", "F", 4},
    {"localization_error", "Localisation error (deg)", "LE", 2},
    {"localization_recall", "Localisation recall", "LR", 4},
    {"distance_error", "Distance error (m)", "DE", 3},
    {"relative_distance_error", "Relative distance error", "RDE", 4},
    {"seld_error", "SELD error", "SELD", 4},
};

static void say_value(const ag_call *call, const cJSON *value, int decimals)
{
    if (cJSON_IsNumber(value) && isfinite(value->valuedouble))
        ag_say(call, " %8.*f", decimals, value->valuedouble);
    else
        ag_say(call, " %8s", "-");
}

static void say_classes(const ag_call *call, const cJSON *classes)
{
    if (!classes || !classes->child)
        return;
    ag_say(call, "\nClass References");
    for (int i = 0; i < AG_COUNT(SCORES); i++)
        if (ag_json_get(classes->child, SCORES[i].key))
            ag_say(call, " %8s", SCORES[i].heading);
    for (const cJSON *entry = classes->child; entry; entry = entry->next) {
        ag_say(call, "\n%5.0f %10.0f", ag_json_number(entry, "class", 0), ag_json_number(entry, "references", 0));
        for (int i = 0; i < AG_COUNT(SCORES); i++)
            if (ag_json_get(entry, SCORES[i].key))
                say_value(call, ag_json_get(entry, SCORES[i].key), SCORES[i].decimals);
        if (ag_json_get(entry, "name"))
            ag_say(call, "  %s", ag_json_string(entry, "name", ""));
    }
    ag_say(call, "\n");
}

void ag_say_seld_scores(const ag_call *call, const cJSON *scores)
{
    const cJSON *intervals = ag_json_get(scores, "intervals");
    ag_say(call, "\nDCASE %.0f rules, %-5s       Score%s\n", ag_json_number(scores, "rules", 0),
           ag_json_string(scores, "average", ""), intervals ? "      95% interval" : "");
    for (int i = 0; i < AG_COUNT(SCORES); i++) {
        if (!ag_json_get(scores, SCORES[i].key))
            continue;
        ag_say(call, "%-26s", SCORES[i].title);
        say_value(call, ag_json_get(scores, SCORES[i].key), SCORES[i].decimals);
        const cJSON *interval = ag_json_get(intervals, SCORES[i].key);
        for (const cJSON *end = interval ? interval->child : NULL; end; end = end->next)
            say_value(call, end, SCORES[i].decimals);
        ag_say(call, "\n");
    }
    say_classes(call, ag_json_get(scores, "per_class"));
}
