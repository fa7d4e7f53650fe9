#include "cli/call.h"

enum { AS_TEXT, AS_MAN, AS_BASH };
static const char *const FORMS[] = {"text", "man", "bash", NULL};

static bool run(ag_call *call, ag_error *error)
{
    const char *name = ag_arg_text(call, "COMMAND");
    const ag_command *command = name ? ag_command_find(name, error) : NULL;
    if (name && !command)
        return false;
    int form = ag_arg_choice(call, "--as");
    if (!call->json && form != AS_TEXT)
        (form == AS_MAN ? ag_print_man_page : ag_print_completion)(stdout);
    else if (!call->json && command)
        ag_print_help(stdout, command);
    else if (!call->json)
        ag_print_overview(stdout);

    cJSON *list = cJSON_AddArrayToObject(ag_result(call), "commands");
    for (const ag_command *const *each = ag_commands; *each; each++)
        if (!command || *each == command)
            cJSON_AddItemToArray(list, ag_command_json(*each));
    return true;
}

static const ag_option OPTIONS[] = {
    {"COMMAND", .type = AG_OPTION_TEXT, .help = "The command to describe"},
    {"--as", .type = AG_OPTION_CHOICE, .choices = FORMS, .fallback = "text",
     .help = "Plain text, or for all commands the man page or the bash completion"},
    {0},
};

const ag_command ag_command_help = {
    .name = "help",
    .summary = "List the commands, or describe one",
    .example = "ambigrad help train",
    .options = OPTIONS,
    .run = run,
};
