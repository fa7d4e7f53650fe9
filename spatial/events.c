#include "spatial/events.h"

#include "base/memory.h"

#include <string.h>

void ag_events_add(ag_events *events, ag_event event)
{
    events->items = ag_grow(events->items, &events->capacity, events->count + 1, sizeof event);
    events->items[events->count++] = event;
}

static void merge_sort(ag_event *items, ag_event *spare, size_t count)
{
    if (count < 2)
        return;
    size_t half = count / 2;
    merge_sort(items, spare, half);
    merge_sort(items + half, spare, count - half);
    memcpy(spare, items, half * sizeof *items);
    for (size_t left = 0, right = half, out = 0; left < half; out++)
        items[out] = right < count && items[right].frame < spare[left].frame ? items[right++] : spare[left++];
}

void ag_events_sort(ag_events *events)
{
    /* The spare half lives in the list's own capacity, so sorting a reused list allocates nothing. */
    events->items = ag_grow(events->items, &events->capacity, events->count + events->count / 2, sizeof(ag_event));
    merge_sort(events->items, events->items + events->count, events->count);
}

void ag_events_free(ag_events *events)
{
    free(events->items);
    *events = (ag_events){0};
}

int ag_events_sources(ag_vec3 *directions, int most, const ag_events *events)
{
    const ag_event **firsts = AG_NEW(const ag_event *, most);
    int count = 0;
    for (size_t i = 0; i < events->count; i++) {
        const ag_event *event = &events->items[i];
        int source = 0;
        while (source < count &&
               (firsts[source]->class_index != event->class_index || firsts[source]->track != event->track))
            source++;
        if (source == most) {
            count = -1;
            break;
        }
        if (source == count) {
            firsts[count] = event;
            directions[count++] = (ag_vec3){0};
        }
        directions[source] = ag_vec3_add(directions[source], event->direction);
    }
    for (int source = 0; source < count; source++)
        directions[source] = ag_vec3_unit(directions[source]);
    free((void *)firsts);
    return count;
}
