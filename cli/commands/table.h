/* The commands, in the order of the help. AG_COMMAND(name) stands for the ag_command_name of cli/commands/name.c. */

/* Training */

/* Data */
AG_COMMAND(pack)
AG_COMMAND(simulate)

/* Running a model */

/* Sound fields */

/* Scores and reports */
AG_COMMAND(score)
AG_COMMAND(info)

/* Model files */

/* The program itself */
AG_COMMAND(help)
