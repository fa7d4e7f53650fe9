/* The help, made from the table of commands. */
#include "cli/call.h"

#include "base/memory.h"

#include <string.h>

enum { WIDTH = 100, HELP_COLUMN = 28 };

typedef struct {
    FILE *stream;
    int column, indent;
} line_filler;

static void new_line(line_filler *line)
{
    fprintf(line->stream, "\n%*s", line->indent, "");
    line->column = line->indent;
}

static void put_word(line_filler *line, const char *word, int length)
{
    if (line->column > line->indent && line->column + 1 + length > WIDTH)
        new_line(line);
    line->column += fprintf(line->stream, "%s%.*s", line->column > line->indent ? " " : "", length, word);
}

static void put_text(line_filler *line, const char *text)
{
    while (*text) {
        int length = (int)strcspn(text, " \n");
        if (length > 0)
            put_word(line, text, length);
        text += length;
        if (*text && *text++ == '\n')
            new_line(line);
    }
}

/* "IN", "[--seed N]", "[--set KEY=VALUE]..." or "(--model MODEL | --beam max-di|max-re)" */
static char *usage_term(const ag_command *command, const ag_option *option)
{
    const ag_option *alternative = ag_option_alternative(command, option);
    char *form = ag_option_form(option, true);
    char *other = alternative ? ag_option_form(alternative, true) : NULL;
    const char *open = !option->required ? "[" : other ? "(" : "";
    const char *close = !option->required ? "]" : other ? ")" : "";
    char *term = ag_string("%s%s%s%s%s%s", open, form, other ? " | " : "", other ? other : "", close,
                           option->repeated ? "..." : "");
    free(form);
    free(other);
    return term;
}

static void print_usage(FILE *stream, const ag_command *command)
{
    int indent = fprintf(stream, "Usage: ambigrad %s ", command->name);
    line_filler line = {stream, indent, indent};
    for (const ag_option *option = command->options; option->name; option++) {
        if (option->instead_of)
            continue;
        char *term = usage_term(command, option);
        put_word(&line, term, (int)strlen(term));
        free(term);
    }
    fputc('\n', stream);
}

static void print_option(FILE *stream, const ag_option *option)
{
    char *form = ag_option_form(option, false);
    int column = option->letter ? fprintf(stream, "  -%c, %s", option->letter, form) : fprintf(stream, "  %s", form);
    free(form);
    line_filler line = {stream, HELP_COLUMN, HELP_COLUMN};
    if (column + 2 > HELP_COLUMN)
        new_line(&line);
    else
        fprintf(stream, "%*s", HELP_COLUMN - column, "");
    put_text(&line, option->help);
    if (option->fallback) {
        char *note = ag_string("(default: %s)", option->fallback);
        put_word(&line, note, (int)strlen(note));
        free(note);
    }
    fputc('\n', stream);
}

void ag_print_help(FILE *stream, const ag_command *command)
{
    print_usage(stream, command);
    fprintf(stream, "\n%s.\n\n", command->summary);
    if (command->description) {
        put_text(&(line_filler){.stream = stream}, command->description);
        fputs("\n\n", stream);
    }
    const ag_option *option;
    for (int i = 0; (option = ag_option_at(command, i)); i++)
        print_option(stream, option);

    fputs("\nExample:\n", stream);
    for (const char *text = command->example; *text;) {
        int length = (int)strcspn(text, "\n");
        fprintf(stream, "  %.*s\n", length, text);
        text += length + (text[length] == '\n');
    }
}

void ag_print_overview(FILE *stream)
{
    fputs("ambigrad trains, scores and runs neural networks for Ambisonics audio.\n\n"
          "Usage: ambigrad COMMAND [ARGUMENTS]\n\n",
          stream);
    for (const ag_command *const *command = ag_commands; *command; command++)
        fprintf(stream, "  %-12s%s\n", (*command)->name, (*command)->summary);
    fputs("\n`ambigrad COMMAND --help` gives the arguments and an example; `ambigrad --version` the version.\n",
          stream);
}

cJSON *ag_command_json(const ag_command *command)
{
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "name", command->name);
    cJSON_AddStringToObject(object, "summary", command->summary);
    cJSON_AddStringToObject(object, "example", command->example);
    cJSON *options = cJSON_AddObjectToObject(object, "options");
    const ag_option *option;
    for (int i = 0; (option = ag_option_at(command, i)); i++)
        cJSON_AddStringToObject(options, option->name, option->help);
    return object;
}
