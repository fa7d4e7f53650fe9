/* Shows the progress that the data layer reports, of packing and simulating, as bars. */
#pragma once

#include "data/progress.h"

/* One bar shows at a time, so there is nothing to free. */
ag_progress_sink ag_data_progress(void);
