#include "cli/score/score.h"
#include "base/limits.h"
#include "base/memory.h"
#include "cli/shared_options.h"
#include "spatial/doa/rings.h"

#include <string.h>

static const char *const KIND_NAMES[] = {"seld", "doa", "signal", NULL};

/* In the order of the names. */
static const struct {
    bool (*run)(ag_call *call, ag_error *error);
    const char *options[10]; /* those that it takes; any other is refused */
} KINDS[] = {
    {ag_score_seld,
     {"--rules", "--average", "--classes", "--class-names", "--whole", "--audiovisual", "--columns",
      "--reference-columns"}},
    {ag_score_doa, {"--resolution", "--columns", "--reference-columns"}},
    {ag_score_signal, {"--directions", "--direct"}},
};

static const char *const RULES[] = {"2021", "2022", "2023", "2024", "2025", NULL};
static const char *const AVERAGES[] = {"macro", "micro", NULL};

static const ag_option OPTIONS[] = {
    {"KIND", .type = AG_OPTION_CHOICE, .choices = KIND_NAMES, .required = true, .help = "What to score"},
    {"REFERENCE", .type = AG_OPTION_INPUT, .required = true, .help = "The truth: a file, or a folder of them"},
    {"ESTIMATE", .type = AG_OPTION_INPUT, .required = true, .help = "A system's output, under the same file names"},
    {"--rules", .type = AG_OPTION_CHOICE, .choices = RULES, .fallback = "2021", .help = "seld: the DCASE year"},
    {"--average", .type = AG_OPTION_CHOICE, .choices = AVERAGES,
     .help = "seld: over classes or over events (default: micro for 2021, else macro)"},
    {"--classes", "N", AG_OPTION_INTEGER, .low = 1, .high = AG_LIMIT_CLASSES,
     .help = "seld: the number of classes (default: up to the highest found)"},
    AG_CLASS_NAMES_OPTION,
    {"--whole", .help = "seld: score every frame, and not only those that the year's rules choose"},
    {"--audiovisual", .help = "seld, 2025: a match must also agree on the column onscreen"},
    AG_COLUMNS_OPTION,
    {"--reference-columns", "NAMES", AG_OPTION_TEXT,
     .help = "seld, doa: the references' layout, where --columns is to describe only the estimates"},
    {"--resolution", "DEGREES", AG_OPTION_NUMBER, .low = AG_FINEST_RINGS_DEG, .high = AG_COARSEST_RINGS_DEG,
     .fallback = "10", .help = "doa: of the grid on which classification is judged"},
    {"--directions", "FILE", AG_OPTION_INPUT,
     .help = "signal: a table of each reference's direction, to split the scores by number of sources and by angle"},
    {"--direct", "RESPONSE", AG_OPTION_INPUT,
     .help = "signal: score against the direct sound, which is the dry reference through the first 2.5 ms of this room "
             "response; for folders, a folder of responses under the references' names"},
    {0},
};

static bool takes(int kind, const char *name)
{
    for (int i = 0; i < AG_COUNT(KINDS[kind].options) && KINDS[kind].options[i]; i++)
        if (strcmp(KINDS[kind].options[i], name) == 0)
            return true;
    return name[0] != '-';
}

static bool run(ag_call *call, ag_error *error)
{
    int kind = ag_arg_choice(call, "KIND");
    for (const ag_option *option = OPTIONS; option->name; option++)
        if (ag_arg_given(call, option->name) && !takes(kind, option->name))
            return ag_fail(error, "%s does not apply to `score %s`", option->name, KIND_NAMES[kind]);
    return KINDS[kind].run(call, error);
}

const ag_command ag_command_score = {
    .name = "score",
    .summary = "Score a system's output against the truth",
    .description =
        "seld: label files of any DCASE year, or events in seconds, with the numbers of a year's official scorer.\n"
        "doa: tables of directions, what locate writes, or label files, by the angle to each source.\n"
        "signal: audio files, by SI-SDR, SDR and STOI, and by SSR where some references are silent.",
    .example = "ambigrad score seld metadata_dev/dev-test-sony results --rules 2022 --classes 13\n"
               "ambigrad score doa directions.csv found.csv\n"
               "ambigrad score signal voice-dry.wav voice.wav",
    .options = OPTIONS,
    .run = run,
};
