#include "cli/call.h"
#include "tests/support/support.h"

#include "base/memory.h"

static const char *const BEAMS[] = {"max-di", "max-re", "mpdr", NULL};
static const ag_option OPTIONS[] = {
    {"IN", .type = AG_OPTION_INPUT, .required = true, .help = "The input"},
    {"--output", "OUT", AG_OPTION_OUTPUT, .letter = 'o', .help = "The output"},
    {"--plot", "FILE", AG_OPTION_OUTPUT, .help = "A picture"},
    {"--model", "MODEL", AG_OPTION_INPUT, .required = true, .help = "A model"},
    {"--beam", .type = AG_OPTION_CHOICE, .choices = BEAMS, .instead_of = "--model", .help = "A beam"},
    {"--toward", "AZ,EL", AG_OPTION_DIRECTION, .help = "A direction"},
    {"--order", "N", AG_OPTION_INTEGER, .low = 1, .high = 7, .fallback = "3", .help = "An order"},
    {"--gain", "DB", AG_OPTION_NUMBER, .help = "A gain"},
    {"--set", "KEY=VALUE", AG_OPTION_TEXT, .repeated = true, .help = "A setting"},
    {0},
};
static const ag_command COMMAND = {.name = "try", .summary = "Try", .example = "ambigrad try a", .options = OPTIONS};

static bool parse(ag_call *call, const char *line, ag_error *error)
{
    const char *words[16];
    int count = 0;
    for (char *rest = ag_test_keep(ag_string("%s", line)); rest;)
        words[count++] = strsep(&rest, " ");
    *call = ag_call_new("ambigrad");
    return ag_call_parse(call, &COMMAND, count, words, error);
}

Test(arguments, values_arrive_with_their_types)
{
    ag_call call;
    ag_error error;
    cr_assert(parse(&call, "--toward -90,0 --beam=max-rE --set a=1 --set=b=2 --gain -.5 -o x -- --in", &error));
    cr_assert_str_eq(ag_arg_text(&call, "IN"), "--in");
    cr_assert_str_eq(ag_arg_text(&call, "--output"), "x");
    cr_assert_eq(ag_arg_choice(&call, "--beam"), 1);
    ag_assert_close(ag_arg_direction(&call, "--toward").y, -1, 1e-12);
    ag_assert_close(ag_arg_number(&call, "--gain"), -0.5, 0);
    cr_assert_eq(ag_arg_count(&call, "--set"), 2);
    cr_assert_str_eq(ag_arg_text_at(&call, "--set", 1), "b=2");
    cr_assert(ag_arg_integer(&call, "--order") == 3 && !ag_arg_given(&call, "--order"));
    cr_assert_null(ag_arg_text(&call, "--model"));
    ag_call_free(&call);
}

Test(arguments, each_mistake_is_named)
{
    static const char *const CASES[][2] = {
        {"--model m", "try needs IN"},
        {"a", "needs --model MODEL or --beam max-di|max-re|mpdr"},
        {"a --model m --beam mpdr", "not both"},
        {"a b", "unexpected argument \"b\""},
        {"a --modle m", "did you mean \"--model\"?"},
        {"a --model --json", "--model needs a value"},
        {"a --model m --model n", "given twice"},
        {"a --json=1", "takes no value"},
        {"a --beam cardioid", "must be max-di, max-re or mpdr"},
        {"a --order 8", "from 1 to 7"},
        {"a --order 2.5", "whole number"},
        {"a --order 99999999999999999999", "too large"},
        {"a --gain nan", "needs a number"},
        {"a --toward 30", "such as 30,-10"},
        {"a --toward 10,120", "swapped"},
        {"a --model m -o x --plot x", "both name x"},
    };
    for (int i = 0; i < AG_COUNT(CASES); i++) {
        ag_call call;
        ag_error error;
        cr_assert_not(parse(&call, CASES[i][0], &error), "%s", CASES[i][0]);
        ag_assert_contains(error.message, CASES[i][1]);
        cr_assert_eq(error.status, AG_BAD_INPUT);
        ag_call_free(&call);
    }
}

Test(arguments, an_input_under_another_name_is_no_output)
{
    char *line = ag_string("%s --beam mpdr -o %s", ag_test_write("in.wav", "x"), ag_test_path("./in.wav"));
    ag_call call;
    ag_error error;
    cr_assert_not(parse(&call, ag_test_keep(line), &error));
    ag_assert_contains(error.message, "is also an input");
    ag_call_free(&call);
}

Test(arguments, the_help_shows_what_is_required_and_what_repeats)
{
    FILE *file = fopen(ag_test_path("help"), "w");
    ag_print_help(file, &COMMAND);
    fclose(file);
    const char *help = ag_test_read("help", NULL);
    ag_assert_contains(help, "ambigrad try IN [-o OUT] [--plot FILE] (--model MODEL | --beam max-di|max-re|mpdr)");
    ag_assert_contains(help, "[--set KEY=VALUE]...");
    ag_assert_contains(help, "An order (default: 3)");
}

Test(arguments, a_shell_reads_a_quoted_word_back_unchanged)
{
    static const char *const WORDS[] = {"two words", "it's", "$HOME `id` \"*\"", "", "a\nb", "~", "é;#"};
    ag_call call = ag_call_new("ambigrad");
    for (int i = 0; i < AG_COUNT(WORDS); i++)
        cr_assert_str_eq(ag_test_shell("printf %%s %s", ag_quoted(&call, WORDS[i])).out, WORDS[i]);
    cr_assert_str_eq(ag_quoted(&call, "runs/a-1.json"), "runs/a-1.json");
    ag_call_free(&call);
}
