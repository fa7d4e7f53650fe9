/* Looking into a step: where its time goes, and where a value first stops being finite. */
#include "autograd/tape_state.h"
#include "base/threads.h"

#include <math.h>

void ag_tape_watch(ag_tape *tape, bool on)
{
    tape->watching = on;
}

const char *ag_tape_culprit(const ag_tape *tape)
{
    return tape->culprit;
}

void ag_watch_values(ag_tape *tape, const ag_op *op, const float *values, int64_t count)
{
    for (int64_t i = 0; i < count && !tape->culprit; i++)
        if (!isfinite(values[i]))
            tape->culprit = op->name;
}

void ag_tape_observe(ag_tape *tape, const ag_observer *observer)
{
    tape->observer = observer;
}

ag_tensor *ag_tape_end_layer(ag_tape *tape, const char *name, const char *type, ag_tensor *out)
{
    if (tape->observer)
        tape->observer->layer(tape->observer->context, name, type, out);
    return out;
}

void ag_tape_profile(ag_tape *tape, bool on)
{
    tape->profiling = on;
    ag_profile_charge(tape, NULL, AG_SCALAR, false, 0);
}

const ag_profile_row *ag_tape_profile_rows(const ag_tape *tape, int *count)
{
    *count = (int)tape->row_count;
    return tape->rows;
}

void ag_count_flops(ag_tape *tape, double forward, double backward)
{
    tape->flops[0] += forward;
    tape->flops[1] += backward;
}

static ag_profile_row *row_for(ag_tape *tape, const char *name, ag_shape shape, bool backward)
{
    for (size_t i = 0; i < tape->row_count; i++) {
        ag_profile_row *row = &tape->rows[i];
        if (row->name == name && row->backward == backward && ag_same_shape(row->shape, shape))
            return row;
    }
    tape->rows = ag_grow(tape->rows, &tape->row_capacity, tape->row_count + 1, sizeof *tape->rows);
    tape->rows[tape->row_count] = (ag_profile_row){.name = name, .shape = shape, .backward = backward};
    return &tape->rows[tape->row_count++];
}

void ag_profile_charge(ag_tape *tape, const ag_op *op, ag_shape shape, bool backward, double flops)
{
    if (!tape->profiling)
        return;
    double now = ag_clock_seconds();
    ag_share_times rehearsed = ag_share_rehearsed();
    if (op) {
        ag_profile_row *row = row_for(tape, op->name, shape, backward);
        row->calls++;
        row->seconds += now - tape->clock_seconds;
        row->flops += flops;
        row->shared_seconds += rehearsed.shared_seconds - tape->rehearsed.shared_seconds;
        row->longest_seconds += rehearsed.longest_seconds - tape->rehearsed.longest_seconds;
    }
    tape->clock_seconds = now;
    tape->rehearsed = rehearsed;
}
