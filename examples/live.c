/* Listens toward one direction while the sound arrives. It reads bare float32 AmbiX of four channels at 16 kHz, and
 * writes mono in the same form, 10 ms at a time.
 *
 *     cc live.c -o live $(pkg-config --cflags --libs ambigrad)
 *     arecord -t raw -f FLOAT_LE -c 4 -r 16000 |
 *         ./live "$(pkg-config --variable=modeldir ambigrad)/separate-live.safetensors" 30 10 |
 *         aplay -t raw -f FLOAT_LE -c 1 -r 16000
 */
#include <ambigrad/infer.h>

#include <stdio.h>
#include <stdlib.h>

enum { RATE_HZ = 16000, CHANNELS = 4, BLOCK = RATE_HZ / 100 };

/* An audio callback would do the same. Neither pushing nor pulling allocates or waits. */
static bool write_what_is_ready(ambigrad_model *model)
{
    float out[BLOCK];
    for (size_t count; (count = (size_t)ambigrad_pull(model, out, BLOCK)) > 0;)
        if (fwrite(out, sizeof(float), count, stdout) != count)
            return false;
    return fflush(stdout) == 0;
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fprintf(stderr, "usage: live MODEL AZIMUTH ELEVATION <IN.raw >OUT.raw\n");
        return 2;
    }
    ambigrad_model *model = ambigrad_open(argv[1], RATE_HZ, CHANNELS, NULL);
    if (!model || !ambigrad_set_direction(model, strtod(argv[2], NULL), strtod(argv[3], NULL))) {
        fprintf(stderr, "%s\n", ambigrad_error());
        ambigrad_close(model);
        return 2;
    }
    fprintf(stderr, "The latency is %.0f ms.\n", 1000.0 * (double)ambigrad_latency_frames(model) / RATE_HZ);

    float in[BLOCK * CHANNELS];
    bool ok = true;
    for (size_t frames = BLOCK; ok && frames == BLOCK;) {
        frames = fread(in, CHANNELS * sizeof(float), BLOCK, stdin);
        ambigrad_push(model, in, (int64_t)frames);
        ok = write_what_is_ready(model);
    }
    ambigrad_finish(model);
    ok = ok && write_what_is_ready(model);
    ambigrad_close(model);
    return ok ? 0 : 1;
}
