#include "base/config.h"
#include "base/json.h"
#include "cli/info/info.h"

#include <stdlib.h>

bool ag_info_config(ag_call *call, const char *path, ag_error *error)
{
    ag_config *config = ag_config_load(path, error);
    if (!config)
        return false;
    const cJSON *root = ag_config_root(config).node;
    char *text = ag_config_text(config);
    ag_fact_text(call, "kind", "config");
    ag_say(call, "%s\n", text);
    ag_json_put(ag_result(call), "config", cJSON_Duplicate(root, true));
    free(text);
    ag_config_free(config);
    return true;
}
