#include "base/json.h"
#include "base/memory.h"
#include "cli/info/info.h"

#include <string.h>

static void say_value(const ag_call *call, const cJSON *value)
{
    if (cJSON_IsString(value))
        ag_say(call, "%s", value->valuestring);
    else if (cJSON_IsBool(value))
        ag_say(call, "%s", cJSON_IsTrue(value) ? "yes" : "no");
    else if (cJSON_IsNumber(value) && isfinite(value->valuedouble))
        ag_say(call, "%.*g", value->valuedouble == round(value->valuedouble) ? 15 : 6, value->valuedouble + 0.0);
    else if (!value->child)
        ag_say(call, "none");
    for (const cJSON *item = value->child; item; item = item->next) {
        if (cJSON_IsObject(value))
            ag_say(call, "%s: ", item->string);
        say_value(call, item);
        ag_say(call, "%s", item->next ? ", " : "");
    }
}

void ag_fact(ag_call *call, const char *key, cJSON *value)
{
    char *title = ag_string("%s", key);
    for (char *gap = title; (gap = strchr(gap, '_'));)
        *gap = ' ';
    ag_say(call, "%-20s ", title);
    say_value(call, value);
    ag_say(call, "\n");
    free(title);
    ag_json_put(ag_result(call), key, value);
}

void ag_fact_text(ag_call *call, const char *key, const char *text)
{
    ag_fact(call, key, cJSON_CreateString(text));
}

void ag_fact_number(ag_call *call, const char *key, double number)
{
    ag_fact(call, key, cJSON_CreateNumber(number));
}
