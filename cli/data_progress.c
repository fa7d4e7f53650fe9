#include "cli/data_progress.h"

#include "cli/progress.h"

static void report(void *context, const char *work, int64_t done, int64_t total)
{
    (void)context;
    static char label[96];
    static ag_progress bar;
    if (done == 0) {
        snprintf(label, sizeof label, "%s", work);
        bar = ag_progress_start((ag_progress){.label = label, .unit = "items", .total = (double)total});
    }
    ag_progress_update(&bar, (double)done);
    if (done == total)
        ag_progress_finish(&bar);
}

ag_progress_sink ag_data_progress(void)
{
    return (ag_progress_sink){.report = report};
}
