#include "cli/report/page.h"

#include "base/json.h"
#include "base/memory.h"

#include <assert.h>
#include <stdarg.h>
#include <string.h>

static const char STYLE[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#212126;background:#fff;max-width:1320px;margin:0 auto;"
    "padding:8px 16px 48px}"
    "h1{font-size:26px;margin:16px 0 4px}h2{font-size:20px;margin:36px 0 8px;border-bottom:1px solid #d8d8dd}"
    "h3{font-size:15px;margin:20px 0 6px}h3,p,summary{overflow-wrap:anywhere}p,small,footer{color:#5d5d66}"
    "footer{margin-top:36px}.wide{overflow-x:auto;margin-bottom:12px}"
    "table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "caption{text-align:left;color:#5d5d66}"
    "th,td{padding:5px 8px;border-bottom:1px solid #e6e6ea;text-align:right;vertical-align:top}"
    "td{white-space:nowrap}thead th{vertical-align:bottom;font-weight:600}small{display:block;font-size:11px}"
    "tbody th{font-weight:400}tr>:first-child{text-align:left;position:sticky;left:0;background:#fff;padding-left:0}"
    "th span{display:block;width:max-content;max-width:min(24em,38vw);overflow-wrap:anywhere}"
    ".keys td,.keys th{text-align:left}.keys td{white-space:normal;min-width:7em;overflow-wrap:anywhere}"
    ".best{font-weight:700}i{display:inline-block;width:11px;height:11px;border-radius:50%;margin-right:6px}"
    ".legend{display:flex;flex-wrap:wrap;gap:2px 20px;color:inherit}"
    ".plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(380px,100%),1fr));gap:12px}"
    "img{width:100%;height:auto}pre{overflow-x:auto;background:#f5f5f7;padding:12px;font-size:13px}"
    "summary{cursor:pointer;margin-top:6px}@media(max-width:600px){table{font-size:12px}th,td{padding:4px 5px}}";

static void add_escaped(ag_text *html, const char *text)
{
    for (size_t left = strlen(text); left;) {
        size_t length = (size_t)ag_utf8_length(text, left);
        if (length == 0 || ((unsigned char)*text < ' ' && *text != '\n' && *text != '\t'))
            ag_text_add_character(html, 0xFFFD);
        else if (strchr("<>&\"'", *text))
            ag_text_add(html, "&%s;",
                        *text == '<'   ? "lt"
                        : *text == '>' ? "gt"
                        : *text == '&' ? "amp"
                        : *text == '"' ? "quot"
                                       : "#39");
        else
            ag_text_append(html, text, length);
        text += AG_MAX(length, 1);
        left -= AG_MAX(length, 1);
    }
}

static void add_number(ag_text *html, double value)
{
    if (!isfinite(value))
        ag_text_add(html, "&ndash;");
    else if (fabs(value) >= 1000 || value == round(value))
        ag_text_add(html, "%.0f", value + 0.0);
    else
        ag_text_add(html, "%.*f", fabs(value) < 1 ? 4 : 2, value);
}

void ag_html(ag_page *page, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    for (const char *mark; (mark = strchr(format, '%')); format = mark + 2) {
        ag_text_append(&page->html, format, (size_t)(mark - format));
        assert(mark[1] == 's' || mark[1] == 'g');
        if (mark[1] == 's')
            add_escaped(&page->html, va_arg(arguments, const char *));
        else
            add_number(&page->html, va_arg(arguments, double));
    }
    ag_text_append(&page->html, format, strlen(format));
    va_end(arguments);
}

void ag_html_key(ag_page *page, const char *key)
{
    size_t start = page->html.size;
    ag_html(page, "%s", key);
    for (char *gap = page->html.data + start; (gap = strchr(gap, '_'));)
        *gap = ' ';
}

void ag_html_value(ag_page *page, const cJSON *value)
{
    if (!value || cJSON_IsNull(value) || cJSON_IsNumber(value)) {
        ag_html(page, "%g", cJSON_IsNumber(value) ? value->valuedouble : NAN);
    } else if (cJSON_IsString(value)) {
        ag_html(page, "%s", value->valuestring);
    } else if (cJSON_IsBool(value)) {
        ag_html(page, "%s", cJSON_IsTrue(value) ? "yes" : "no");
    } else {
        for (const cJSON *item = value->child; item; item = item->next) {
            if (cJSON_IsObject(value))
                ag_html(page, "%s: ", item->string);
            ag_html_value(page, item);
            ag_html(page, "%s", item->next ? ", " : "");
        }
    }
}

void ag_html_swatch(ag_page *page, int series, const char *name)
{
    ag_colour colour = ag_series_colour(series);
    ag_html(page, "<span><i style=\"background:rgb(%g,%g,%g)\"></i>%s</span>", round(255 * colour.red),
            round(255 * colour.green), round(255 * colour.blue), name);
}

void ag_html_run_name(ag_page *page, int run)
{
    ag_html_swatch(page, run, page->runs[run].path);
}

static void add_base64(ag_text *html, const unsigned char *bytes, size_t size)
{
    static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t i = 0; i < size; i += 3) {
        char group[4] = {'=', '=', '=', '='};
        size_t count = AG_MIN(3, size - i);
        uint32_t bits = 0;
        for (size_t k = 0; k < 3; k++)
            bits = bits << 8 | (k < count ? bytes[i + k] : 0);
        for (size_t k = 0; k <= count; k++)
            group[k] = DIGITS[bits >> (18 - 6 * k) & 63];
        ag_text_append(html, group, 4);
    }
}

void ag_html_figure(ag_page *page, ag_figure *figure, const char *description)
{
    size_t size;
    char *bytes = page->fault.status == AG_OK ? ag_figure_render(figure, ".svg", &size, &page->fault) : NULL;
    if (bytes) {
        ag_html(page, "<img alt=\"%s\" src=\"data:image/svg+xml;base64,", description);
        add_base64(&page->html, (const unsigned char *)bytes, size);
        ag_html(page, "\">\n");
    }
    free(bytes);
    ag_figure_free(figure);
}

void ag_page_begin(ag_page *page)
{
    ag_html(page,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
            "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
            "<meta http-equiv=\"Content-Security-Policy\" "
            "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n<title>%s%s</title>\n",
            page->runs[0].path, page->run_count > 1 ? " and other runs" : "");
    ag_text_add(&page->html, "<style>%s</style>\n</head>\n<body>\n<h1>Training report</h1>\n", STYLE);
}

void ag_page_end(ag_page *page)
{
    ag_html(page, "<footer>Made by ambigrad %s</footer>\n</body>\n</html>\n", AG_VERSION);
}
