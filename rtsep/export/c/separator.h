/* The engine at the host's rate: a chunk of input becomes the sources, and the input delayed to match them. */
#pragma once

#include "engine.h"
#include "resampler.h"

enum { CHUNK = 256 }; /* the most frames at a time */

typedef struct {
    Engine engine;
    int channels, source_channels, latency;
    float *input;   /* (CHUNK, channels), which the caller fills */
    float *dry;     /* (CHUNK, channels) */
    float *sources; /* (sources, CHUNK, source_channels) */
    float *delay;   /* (latency, channels), a ring */
    size_t delay_place;

    double step; /* the engine's frames for each of the host's; at 1 the rest is not used */
    Resampler inward, outward;
    int64_t engine_frames, host_frames;
} Separator;

/* In frames, or -1 if there is no separator for such a stream. */
int separator_latency(double samplerate, int channels);

/* Close it even if this fails. */
bool separator_open(Separator *separator, double samplerate, int channels);
void separator_close(Separator *separator);
void separator_reset(Separator *separator);
void separator_process(Separator *separator, size_t frames);

static inline float *source_of(const Separator *separator, int source) {
    return separator->sources + (size_t)source * CHUNK * separator->source_channels;
}
