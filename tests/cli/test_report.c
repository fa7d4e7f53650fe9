#include "cli/plot/figure.h"
#include "tests/train/tiny.h"

#include <malloc.h>

static int count_of(const char *text, const char *part)
{
    int count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

static void write_run(const char *name, const char *config, bool finished, const char *log)
{
    char summary[200];
    snprintf(summary, sizeof summary,
             "{\"version\": 1, \"finished\": %s, \"metric\": \"seld_error\", \"parameters\": 4321}",
             finished ? "true" : "false");
    ag_test_write(ag_test_path("%s/config.json", name), config);
    ag_test_write(ag_test_path("%s/run.json", name), summary);
    ag_test_write(ag_test_path("%s/log.jsonl", name), log);
}

Test(report, compares_runs_and_keeps_their_names_text)
{
    write_run("<a&\"b\">", "{\"task\": \"seld\", \"seed\": 1, \"augment\": [{\"type\": \"</pre><script>\"}]}", true,
              "{\"step\": 10, \"loss\": 0.5}\n{\"step\": 10, \"validation\": {\"seld_error\": 0.3125}}\n"
              "{\"step\": 20, \"loss\": null}\n{\"step\": 20, \"validation\": {\"seld_error\": 0.875}}\n");
    ag_test_write("<a&\"b\">/best-scores.json",
                  "{\"seld_error\": 0.3125, \"per_class\": [{\"name\": \"<img src=x>\", \"<i>\": 0.0625}]}");
    write_run("going", "{\"task\": \"seld\", \"seed\": 1, \"train\": {\"batch\": 77}}", false,
              "{\"step\": 5, \"validation\": {\"seld_error\": 0.75}}\n{\"step\": 6, \"lo");
    ag_test_result result = ag_test_run_ok("report '<a&\"b\">' going -o r.html --examples 0");
    cr_assert_str_eq(result.err, "");

    const char *page = ag_test_read("r.html", NULL);
    ag_assert_contains(page,
                       "&lt;a&amp;&quot;b&quot;&gt;</span><small>finished</small></th><td class=\"best\">0.3125</td>"
                       "<td>10<small>of 20</small>");
    ag_assert_contains(page, "going</span><small>not finished</small></th><td>0.7500</td>");
    ag_assert_contains(page, "<span>&lt;img src=x&gt;</span></th><td>0.0625</td>");
    ag_assert_contains(page, "augment.0.type</span></th><td>&lt;/pre&gt;&lt;script&gt;</td><td>&ndash;</td>");
    ag_assert_contains(page, "train.batch</span></th><td>&ndash;</td><td>77</td>");
    cr_assert(!strstr(page, "<span>seed") && !strstr(page, "<script") && !strstr(page, "<a&") && !strstr(page, "<i>"));
    cr_assert(count_of(page, "<img") == 2 && count_of(page, "src=\"data:image/svg+xml;base64,PD94bWwg") == 2);
    cr_assert(!strstr(page, "href") && !strstr(page, "url(") && !strstr(page, "://"));

    ag_test_run_refused("is not a run's folder", "report . -o r.html");
    ag_test_run_refused("end the name with .html", "report going -o going/config.json");
    cr_assert_str_eq(ag_test_read("r.html", NULL), page);
}

Test(report, shows_the_classes_and_examples_of_a_real_run)
{
    tiny_files();
    ag_test_run_ok("train tiny.json -o run --set train.steps=2 --threads 1");
    ag_test_run_ok("report run -o r.html --examples 1 --threads 1");
    const char *page = ag_test_read("r.html", NULL);
    ag_assert_contains(page, "<caption>per class</caption>");
    ag_assert_contains(page, "alt=\"Example 1: input\"");

    ag_assert_contains(ag_test_run_ok("report run -o r.html --data nowhere").err, "no examples of run");
    ag_assert_contains(ag_test_read("r.html", NULL), "<caption>per class</caption>");

    const cJSON *model = ag_test_run_ok("info run --json").json,
                *checkpoint = ag_test_run_ok("info run/checkpoint.h5 --json").json;
    ag_assert_close(ag_test_number(model, "classes"), TINY_CLASSES, 0);
    ag_assert_close(ag_test_number(checkpoint, "step"), 2, 0);
    ag_assert_close(ag_test_number(checkpoint, "parameters"), ag_test_number(model, "parameters"), 0);
}

Test(report, a_drawing_lies_within_its_svg_whatever_the_heap_held)
{
    ag_error error;
    size_t size;
    mallopt(M_PERTURB, 0xA5);
    ag_figure *figure = ag_figure_new(40, 30);
    ag_assert_contains(ag_test_keep(ag_figure_render(figure, ".svg", &size, &error)),
                       "x=\"0\" y=\"0\" width=\"40\" height=\"30\"");
    ag_figure_free(figure);
}
