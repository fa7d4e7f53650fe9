/* What differs between the runs' configs, and each in full. */
#include "base/json.h"
#include "base/memory.h"
#include "cli/report/page.h"

/* Adds each plain value below `node`, as JSON text, under its dotted key. A list of plain values counts as one. */
static void flatten(cJSON *flat, const cJSON *node, const char *key)
{
    if (!cJSON_IsObject(node) && !cJSON_IsObject(node->child)) {
        char *text = ag_json_print(node, false);
        if (!cJSON_IsNull(node))
            cJSON_AddStringToObject(flat, key, cJSON_IsString(node) ? node->valuestring : text);
        free(text);
        return;
    }
    int index = 0;
    for (const cJSON *child = node->child; child; child = child->next, index++) {
        char *below = cJSON_IsObject(node) ? ag_string("%s%s%s", key, *key ? "." : "", child->string)
                                           : ag_string("%s.%d", key, index);
        flatten(flat, child, below);
        free(below);
    }
}

static void add_differences(ag_page *page, cJSON *const *flats)
{
    cJSON *keys = cJSON_CreateObject();
    for (int i = 0; i < page->run_count; i++)
        for (const cJSON *item = flats[i]->child; item; item = item->next)
            for (int other = 0; other < page->run_count && !ag_json_get(keys, item->string); other++)
                if (!cJSON_Compare(item, ag_json_get(flats[other], item->string), true))
                    cJSON_AddNullToObject(keys, item->string);
    if (!keys->child) {
        ag_html(page, "<p>The configs are the same.</p>\n");
        cJSON_Delete(keys);
        return;
    }
    ag_html(page, "<p>What differs. A dash is a key that is not set.</p>\n"
                  "<div class=\"wide\"><table class=\"keys\">\n<thead><tr><th>key</th>");
    for (int i = 0; i < page->run_count; i++) {
        ag_html(page, "<th>");
        ag_html_run_name(page, i);
        ag_html(page, "</th>");
    }
    ag_html(page, "</tr></thead>\n<tbody>\n");
    for (const cJSON *key = keys->child; key; key = key->next) {
        ag_html(page, "<tr><th><span>%s</span></th>", key->string);
        for (int i = 0; i < page->run_count; i++) {
            ag_html(page, "<td>");
            ag_html_value(page, ag_json_get(flats[i], key->string));
            ag_html(page, "</td>");
        }
        ag_html(page, "</tr>\n");
    }
    ag_html(page, "</tbody></table></div>\n");
    cJSON_Delete(keys);
}

void ag_page_configs(ag_page *page)
{
    cJSON **flats = AG_NEW(cJSON *, page->run_count);
    for (int i = 0; i < page->run_count; i++)
        flatten(flats[i] = cJSON_CreateObject(), page->runs[i].config, "");
    ag_html(page, "<h2>Configs</h2>\n");
    if (page->run_count > 1)
        add_differences(page, flats);
    for (int i = 0; i < page->run_count; i++) {
        char *text = ag_json_print(page->runs[i].config, true);
        ag_html(page, "<details><summary>The whole config of %s</summary><pre>%s</pre></details>\n", page->runs[i].path,
                text);
        free(text);
        cJSON_Delete(flats[i]);
    }
    free((void *)flats);
}
