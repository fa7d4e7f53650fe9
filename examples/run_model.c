/* Prints the sources that a SELD or direction model hears in an AmbiX file.
 *
 *     cc run_model.c -o run_model $(pkg-config --cflags --libs ambigrad sndfile)
 *     ./run_model "$(pkg-config --variable=modeldir ambigrad)/seld-everyday.safetensors" scene.wav
 */
#include <ambigrad/infer.h>

#include <sndfile.h>
#include <stdio.h>

enum { BLOCK_SAMPLES = 4096 };

static void print_sources(ambigrad_model *model)
{
    for (const ambigrad_source *source; (source = ambigrad_pull_source(model));) {
        const char *name = ambigrad_class_name(model, source->class_index);
        printf("%6.1f s  %-16s azimuth %4.0f  elevation %3.0f\n", source->start_s, name ? name : "source",
               source->azimuth_deg, source->elevation_deg);
    }
}

int main(int argc, char **argv)
{
    SF_INFO info = {0};
    SNDFILE *file = argc == 3 ? sf_open(argv[2], SFM_READ, &info) : NULL;
    ambigrad_model *model = file ? ambigrad_open(argv[1], info.samplerate, info.channels, NULL) : NULL;
    if (!model) {
        fprintf(stderr, "%s\n",
                argc != 3 ? "usage: run_model MODEL IN.wav"
                : file    ? ambigrad_error()
                          : sf_strerror(NULL));
        return 2;
    }

    float block[BLOCK_SAMPLES];
    for (sf_count_t frames; (frames = sf_readf_float(file, block, BLOCK_SAMPLES / info.channels)) > 0;) {
        ambigrad_push(model, block, frames); /* a short block is taken whole, since nothing is left waiting */
        print_sources(model);
    }
    ambigrad_finish(model);
    print_sources(model);

    ambigrad_close(model);
    sf_close(file);
    return 0;
}
