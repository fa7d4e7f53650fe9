#include "autograd/carry.h"

#include "autograd/tape_state.h"

#include <string.h>

struct ag_carry {
    ag_tensor **parts;
    size_t count, capacity;
};

ag_carry *ag_carry_new(void)
{
    return AG_NEW(ag_carry, 1);
}

void ag_carry_free(ag_carry *carry)
{
    if (!carry)
        return;
    for (size_t i = 0; i < carry->count; i++)
        ag_tensor_free(carry->parts[i]);
    free((void *)carry->parts);
    free(carry);
}

void ag_carry_clear(ag_carry *carry)
{
    for (size_t i = 0; i < carry->count; i++)
        memset(carry->parts[i]->data, 0, ag_elements(carry->parts[i]) * sizeof(float));
}

ag_tensor *ag_carried(ag_tape *tape, ag_shape shape)
{
    ag_carry *carry = tape->step.carry;
    assert(carry && !tape->step.gradients);
    if (tape->carried_count == carry->count) {
        carry->parts =
            (ag_tensor **)ag_grow((void *)carry->parts, &carry->capacity, carry->count + 1, sizeof(ag_tensor *));
        carry->parts[carry->count] = ag_tensor_create(shape, false);
        carry->count++;
    }
    ag_tensor *part = carry->parts[tape->carried_count++];
    assert(ag_same_shape(part->shape, shape));
    return part;
}
