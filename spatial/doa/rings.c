#include "spatial/doa/rings.h"

#include "base/memory.h"

#include <assert.h>

static double spacing_deg(const ag_rings *rings)
{
    return 180.0 / (rings->count - 1);
}

ag_rings ag_rings_new(double resolution_deg)
{
    assert(resolution_deg >= AG_FINEST_RINGS_DEG && resolution_deg <= AG_COARSEST_RINGS_DEG);
    ag_rings rings = {.resolution_deg = resolution_deg, .count = 1 + (int)(180 / resolution_deg)};
    rings.first = AG_NEW(int, rings.count + 1);
    for (int ring = 0; ring < rings.count; ring++) {
        /* Counted from the nearer pole, so that the two halves round alike. */
        double radius = sin(ag_radians(AG_MIN(ring, rings.count - 1 - ring) * spacing_deg(&rings)));
        rings.first[ring + 1] = rings.first[ring] + 1 + (int)lround(360 / resolution_deg * radius);
    }
    rings.grid = (ag_grid){AG_NEW(ag_vec3, rings.first[rings.count]), rings.first[rings.count]};
    for (int ring = 0; ring < rings.count; ring++) {
        int size = rings.first[ring + 1] - rings.first[ring];
        for (int i = 0; i < size; i++)
            rings.grid.points[rings.first[ring] + i] =
                ag_direction(360.0 * i / size - 180, ring * spacing_deg(&rings) - 90);
    }
    return rings;
}

void ag_rings_free(ag_rings *rings)
{
    ag_grid_free(&rings->grid);
    free(rings->first);
    *rings = (ag_rings){0};
}

ag_point_span ag_rings_near(const ag_rings *rings, double elevation_deg, double radius_deg)
{
    int lowest = (int)ceil((elevation_deg - radius_deg + 90) / spacing_deg(rings));
    int highest = (int)floor((elevation_deg + radius_deg + 90) / spacing_deg(rings));
    return (ag_point_span){rings->first[AG_MAX(lowest, 0)], rings->first[AG_MIN(highest + 1, rings->count)]};
}

ag_ring_place ag_rings_place(const ag_rings *rings, ag_vec3 direction)
{
    int ring = (int)lround((ag_elevation_deg(direction) + 90) / spacing_deg(rings));
    int first = rings->first[ring], size = rings->first[ring + 1] - first;
    double place = (ag_azimuth_deg(direction) + 180) / 360 * size;
    return (ag_ring_place){first + (int)place % size, first + ((int)place + 1) % size, (float)(place - (int)place)};
}
