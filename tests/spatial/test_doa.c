#include "base/memory.h"
#include "spatial/doa/peaks.h"
#include "tests/support/support.h"

Test(rings, ten_degrees_give_the_papers_429_points)
{
    ag_rings rings = ag_rings_new(10);
    cr_expect_eq(rings.grid.count, 429);
    ag_assert_close(rings.grid.points[0].z, -1, 1e-12);
    ag_assert_close(rings.grid.points[428].z, 1, 1e-12);
    ag_rings_free(&rings);
}

Test(rings, any_resolution_covers_the_sphere_and_finds_its_neighbours)
{
    ag_random random = ag_random_at(1, 0);
    for (int trial = 0; trial < 40; trial++) {
        double resolution_deg = ag_random_uniform(&random, 4, 45), radius_deg = ag_random_uniform(&random, 0, 60);
        ag_rings rings = ag_rings_new(resolution_deg);
        ag_vec3 direction = ag_random_direction(&random);
        cr_expect_lt(ag_angle_deg(rings.grid.points[ag_grid_nearest(&rings.grid, direction)], direction),
                     0.8 * resolution_deg);
        ag_point_span near = ag_rings_near(&rings, ag_elevation_deg(direction), radius_deg);
        for (int point = 0; point < rings.grid.count; point++)
            if (point < near.first || point >= near.end)
                cr_assert_gt(ag_angle_deg(rings.grid.points[point], direction), radius_deg);
        ag_rings_free(&rings);
    }
}

static int peaks_of(ag_peak *peaks, const ag_peak *bumps, int count, ag_peak_options options)
{
    ag_rings rings = ag_rings_new(10);
    float scores[429] = {0}, smoothed[429];
    for (int point = 0; point < 429; point++)
        for (int i = 0; i < count; i++)
            scores[point] +=
                bumps[i].score * exp(-pow(ag_angle_deg(rings.grid.points[point], bumps[i].direction), 2) / 128);
    int found = ag_find_peaks(peaks, smoothed, scores, &rings, &options);
    ag_rings_free(&rings);
    return found;
}

Test(peaks, refinement_recovers_directions_between_the_points)
{
    ag_random random = ag_random_at(2, 0);
    double worst_on_grid = 0;
    for (int trial = 0; trial < 60; trial++) {
        ag_peak bump = {trial ? ag_random_direction(&random) : ag_direction(180, 87), 1}, peaks[AG_MAX_PEAKS];
        cr_assert_eq(peaks_of(peaks, &bump, 1, (ag_peak_options){.count = 1, .smoothing_deg = 20, .refine = true}), 1);
        cr_expect_lt(ag_angle_deg(peaks[0].direction, bump.direction), 1.5);
        peaks_of(peaks, &bump, 1, (ag_peak_options){.count = 1});
        worst_on_grid = fmax(worst_on_grid, ag_angle_deg(peaks[0].direction, bump.direction));
    }
    cr_expect(worst_on_grid > 5 && worst_on_grid < 7.2);
}

Test(peaks, come_strongest_first_and_thresholds_decide_their_number)
{
    ag_peak bumps[] = {{ag_direction(20, 5), 0.5}, {ag_direction(52, 5), 0.9}, {ag_direction(-120, -40), 0.15}};
    ag_peak peaks[AG_MAX_PEAKS];
    cr_assert_eq(peaks_of(peaks, bumps, 3, (ag_peak_options){.threshold = 0.3, .refine = true}), 2);
    cr_expect_lt(ag_angle_deg(peaks[0].direction, bumps[1].direction), 2);
    cr_expect_lt(ag_angle_deg(peaks[1].direction, bumps[0].direction), 2);
    cr_expect_eq(peaks_of(peaks, bumps, 3, (ag_peak_options){.threshold = 0.05}), 3);
    cr_expect_eq(peaks_of(peaks, bumps, 3, (ag_peak_options){.threshold = 0.05, .least_share = 0.3}), 2);
    cr_expect_eq(peaks_of(peaks, bumps, 1, (ag_peak_options){.count = 3}), 3);
    cr_expect_eq(peaks_of(peaks, bumps, 0, (ag_peak_options){.count = 3}), 0);
}
