/* Cleans a voice: 16-bit mono samples in on the standard input, and as many out, in step with them.
 *
 *     rtsep export --preset voice -o plugins
 *     cc examples/clean.c -I plugins -L plugins -lrtsep_voice -Wl,-rpath,"$PWD/plugins" -o clean
 *     ./clean 16000 15 < noisy.raw > clean.raw
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "rtsep_voice.h"

enum { BLOCK = 320 };

/* `early` counts down the frames of latency that are still to be dropped. */
static void clean(rtsep_voice *voice, int16_t *samples, size_t frames, size_t *early) {
    float sound[BLOCK];
    for (size_t i = 0; i < frames; i++)
        sound[i] = samples[i] / 32768.0f;
    rtsep_voice_process(voice, sound, sound, frames);
    for (size_t i = 0; i < frames; i++) {
        const float rounded = 32768 * sound[i] + (sound[i] < 0 ? -0.5f : 0.5f);
        samples[i] = (int16_t)(rounded > INT16_MAX ? INT16_MAX : rounded < INT16_MIN ? INT16_MIN : rounded);
    }
    const size_t dropped = *early < frames ? *early : frames;
    *early -= dropped;
    fwrite(samples + dropped, sizeof *samples, frames - dropped, stdout);
    fflush(stdout);
}

int main(int count, char **arguments) {
    rtsep_voice *voice = count == 3 ? rtsep_voice_create(atof(arguments[1]), 1) : NULL;
    if (!voice) {
        fprintf(stderr, "Usage: %s SAMPLERATE REDUCTION_DB < noisy.raw > clean.raw\n", arguments[0]);
        return 2;
    }
    rtsep_voice_set(voice, "reduction", (float)atof(arguments[2]));

    int16_t samples[BLOCK];
    size_t early = rtsep_voice_latency(voice), frames;
    while ((frames = fread(samples, sizeof *samples, BLOCK, stdin)))
        clean(voice, samples, frames, &early);
    for (size_t tail = rtsep_voice_latency(voice); tail; tail -= frames) {
        int16_t silence[BLOCK] = {0};
        frames = tail < BLOCK ? tail : BLOCK;
        clean(voice, silence, frames, &early);
    }
    rtsep_voice_destroy(voice);
    return ferror(stdin) || ferror(stdout);
}
