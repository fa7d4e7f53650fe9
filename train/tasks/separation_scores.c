/* Every method is aimed at the true direction of each source that sounds (Lluís et al. 2023, section 5.1). */
#include "train/tasks/separation_scores.h"

#include "base/json.h"
#include "base/memory.h"
#include "data/sources/separation.h"
#include "metrics/separation.h"
#include "metrics/signal.h"
#include "metrics/stoi.h"
#include "spatial/geometry/grid.h"
#include "spatial/separation/beam.h"

/* The beams come first, in the order of ag_beam_kind. */
enum { ORACLE = AG_BEAM_MPDR + 1, MODEL, METHODS };
enum { SILENCE_GRID_DEGREE = 8 };
static const double SILENCE_MARGIN_DEG = 2.5;

typedef struct {
    int sources;
    bool has_ssr;
    double ssr_db[METHODS];
    ag_separated_source scores[METHODS][AG_SEPARATION_MAX_SOURCES];
} mixture_outcome;

/* One mixture under trial, with the sources that sound in it. */
typedef struct {
    ag_trial *trial;
    const ag_audio *audio;
    int count;
    ag_vec3 directions[AG_SEPARATION_MAX_SOURCES];
    const float *references[AG_SEPARATION_MAX_SOURCES];
    double energies[AG_SEPARATION_MAX_SOURCES];
    double correlations[AG_SEPARATION_MAX_SOURCES][AG_MAX_CHANNELS];
    ag_covariance covariance;
    ag_beamformer former;
    ag_stoi *stoi; /* NULL unless the trial is thorough, like the next */
    float *beam;
} mixture;

static const char *method_name(int method)
{
    return method == MODEL ? "model" : method == ORACLE ? "max-sdr" : AG_BEAM_NAMES[method];
}

bool ag_separation_check_example(const ag_example *example, ag_error *error)
{
    return (example->target.length > 0 && example->direction_count == example->target.channels + 1) ||
           ag_fail(error, "separation needs each source's dry sound, which only \"data.type\": \"separation\" gives");
}

static void find_sources(mixture *mix, const ag_example *example)
{
    for (int i = 0; i < example->target.channels; i++) {
        const float *reference = ag_audio_channel(&example->target, i);
        mix->references[mix->count] = reference;
        mix->directions[mix->count] = example->directions[i];
        mix->energies[mix->count] = ag_signal_sums_of(reference, reference, example->target.length).reference_energy;
        mix->count += mix->energies[mix->count] > 0;
    }
}

static const float *run_model(mixture *mix, ag_vec3 direction)
{
    int64_t length;
    return ag_trial_run(mix->trial, mix->audio, &direction, &length);
}

/* Of a method's output toward a direction, against one of the sources. `stoi` may be NULL. */
static ag_signal_sums sums_toward(double *stoi, mixture *mix, int method, ag_vec3 direction, int source)
{
    const float *reference = mix->references[source],
                *estimate = method == MODEL ? run_model(mix, direction) : mix->beam;
    double weights[AG_MAX_CHANNELS];
    if (method == ORACLE)
        ag_oracle_beam_weights(weights, &mix->covariance, mix->correlations[source]);
    else if (method != MODEL)
        ag_beam_weights(weights, &mix->former, direction);
    if (stoi && method != MODEL)
        ag_beam_apply(mix->beam, weights, mix->audio);
    if (stoi)
        *stoi = ag_stoi_of(mix->stoi, reference, estimate, mix->audio->length);
    if (method == MODEL)
        return ag_signal_sums_of(reference, estimate, mix->audio->length);
    return (ag_signal_sums){mix->energies[source], ag_beam_energy(weights, &mix->covariance),
                            ag_beam_product(weights, mix->correlations[source], mix->audio->channels)};
}

static double mean_energy_away_from_sources(mixture *mix, int method, const ag_grid *grid)
{
    double energy = 0;
    int count = 0;
    for (int i = 0; i < grid->count; i++) {
        ag_vec3 nearest = mix->directions[ag_grid_nearest(&(ag_grid){mix->directions, mix->count}, grid->points[i])];
        if (ag_angle_deg(nearest, grid->points[i]) > SILENCE_MARGIN_DEG) {
            energy += sums_toward(NULL, mix, method, grid->points[i], 0).estimate_energy;
            count++;
        }
    }
    return energy / count;
}

static void measure_method(mixture_outcome *outcome, mixture *mix, int method, const ag_grid *silence_grid)
{
    if (method < ORACLE)
        ag_beamformer_prepare(&mix->former, (ag_beam_kind)method, ag_channels_order(mix->audio->channels),
                              &mix->covariance, AG_MPDR_LOADING);
    double energy = 0;
    for (int i = 0; i < mix->count; i++) {
        double stoi = NAN;
        ag_signal_sums sums = sums_toward(mix->stoi ? &stoi : NULL, mix, method, mix->directions[i], i);
        outcome->scores[method][i] = (ag_separated_source){ag_si_sdr_db(sums), ag_sdr_db(sums), mix->count,
                                                           ag_nearest_other_deg(mix->directions, mix->count, i), stoi};
        energy += sums.estimate_energy / mix->count;
    }
    if (outcome->has_ssr && method != ORACLE)
        outcome->ssr_db[method] = ag_ssr_db(energy, mean_energy_away_from_sources(mix, method, silence_grid));
}

bool ag_separation_measure(ag_trial *trial, const ag_example *example, ag_text *outcome, ag_error *error)
{
    if (!ag_separation_check_example(example, error))
        return false;
    mixture mix = {.trial = trial, .audio = &example->audio};
    if (trial->thorough && !(mix.stoi = ag_stoi_new(example->audio.rate_hz, error)))
        return false;
    mix.beam = trial->thorough ? AG_NEW(float, example->audio.length) : NULL;
    find_sources(&mix, example);
    mixture_outcome result = {.sources = mix.count};
    result.has_ssr = trial->thorough && mix.count > 0 && ag_example_condition(example, AG_SEPARATION_SELECTIVITY) == 1;
    ag_covariance_of(&mix.covariance, mix.audio);
    for (int i = 0; i < mix.count; i++)
        ag_correlate(mix.correlations[i], mix.audio, mix.references[i]);
    ag_grid grid = result.has_ssr ? ag_grid_design(SILENCE_GRID_DEGREE) : (ag_grid){0};
    for (int method = 0; method < METHODS; method++)
        if (trial->thorough || method == MODEL || method == AG_BEAM_MAX_RE)
            measure_method(&result, &mix, method, &grid);
    ag_grid_free(&grid);
    ag_stoi_free(mix.stoi);
    free(mix.beam);
    ag_text_append(outcome, (const char *)&result, sizeof result);
    return true;
}

static cJSON *score_method(int method, const ag_outcome *outcomes, int64_t count, bool breakdown)
{
    ag_separation_scores scores = {0};
    for (int64_t i = 0; i < count; i++) {
        const mixture_outcome *outcome = outcomes[i].bytes;
        for (int source = 0; source < outcome->sources; source++)
            ag_separation_scores_add(&scores, outcome->scores[method][source]);
        if (outcome->has_ssr && method != ORACLE)
            ag_sample_add(&scores.ssr_db, outcome->ssr_db[method]);
    }
    cJSON *object = ag_separation_json(&scores, breakdown);
    ag_separation_scores_free(&scores);
    return object;
}

cJSON *ag_separation_score(const ag_objective *objective, const ag_outcome *outcomes, int64_t count, bool thorough)
{
    (void)objective;
    cJSON *scores = score_method(MODEL, outcomes, count, thorough);
    if (!thorough) {
        cJSON *beam = score_method(AG_BEAM_MAX_RE, outcomes, count, false);
        cJSON_AddNumberToObject(scores, "baseline", ag_json_number(beam, "si_sdr_db", NAN));
        cJSON_Delete(beam);
        return scores;
    }
    cJSON *beams = cJSON_AddObjectToObject(scores, "beams");
    for (int method = 0; method < MODEL; method++)
        cJSON_AddItemToObject(beams, method_name(method), score_method(method, outcomes, count, true));
    return scores;
}

static void describe_median(ag_text *text, const cJSON *scores, const char *name, const char *interval_name)
{
    const cJSON *interval = ag_json_get(scores, interval_name);
    if (interval)
        ag_text_add(text, "  %6.2f [%6.2f, %6.2f]", ag_json_number(scores, name, 0), interval->child->valuedouble,
                    interval->child->next->valuedouble);
}

static const cJSON *scores_of(const cJSON *scores, int method)
{
    return method == MODEL ? scores : ag_json_get(ag_json_get(scores, "beams"), method_name(method));
}

/* One line for each group, and one column for each method. */
static void describe_groups(ag_text *text, const cJSON *scores, const char *list, const char *heading)
{
    ag_text_add(text, "\n%-22s %6s", heading, "count");
    for (int method = 0; method < METHODS; method++)
        ag_text_add(text, " %8s", method_name(method));
    for (int row = 0; row < cJSON_GetArraySize(ag_json_get(scores, list)); row++) {
        const cJSON *group = cJSON_GetArrayItem(ag_json_get(scores, list), row);
        if (ag_json_get(group, "sources"))
            ag_text_add(text, "\n%-22.0f", ag_json_number(group, "sources", 0));
        else
            ag_text_add(text, "\n%3.0f to %-15.0f", ag_json_number(group, "from_deg", 0),
                        ag_json_number(group, "to_deg", 0));
        ag_text_add(text, " %6.0f", ag_json_number(group, "count", 0));
        for (int method = 0; method < METHODS; method++)
            ag_text_add(
                text, " %8.2f",
                ag_json_number(cJSON_GetArrayItem(ag_json_get(scores_of(scores, method), list), row), "si_sdr_db", 0));
    }
    ag_text_add(text, "\n");
}

void ag_separation_describe(ag_text *text, const cJSON *scores)
{
    ag_text_add(text, "Medians over %.0f sources, with 95%% intervals\n%-8s  %-23s  %-23s%s%s\n",
                ag_json_number(scores, "count", 0), "", "SI-SDR (dB)", "SDR (dB)",
                ag_json_get(scores, "stoi") ? "   STOI" : "", ag_json_get(scores, "ssr_db") ? "  SSR (dB)" : "");
    for (int method = 0; method < METHODS; method++) {
        if (!scores_of(scores, method))
            continue;
        ag_text_add(text, "%-8s", method_name(method));
        describe_median(text, scores_of(scores, method), "si_sdr_db", "si_sdr_db_interval");
        describe_median(text, scores_of(scores, method), "sdr_db", "sdr_db_interval");
        if (ag_json_get(scores, "stoi"))
            ag_text_add(text, "  %5.3f", ag_json_number(scores_of(scores, method), "stoi", NAN));
        describe_median(text, scores_of(scores, method), "ssr_db", "ssr_db_interval");
        ag_text_add(text, "\n");
    }
    if (ag_json_get(scores, "beams")) {
        describe_groups(text, scores, "by_sources", "SI-SDR by sources");
        describe_groups(text, scores, "by_angle", "by degrees to nearest");
    }
}
