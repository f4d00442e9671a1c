/* One copy of an image, and the kernel that runs on it. */
#pragma once

#include "preset.h"

typedef struct {
    const Image *image;
    const Kernel *kernels;
    void *allocation;
    unsigned char *memory;
} Engine;

/* The image at the lowest rate that loses nothing of the host's, or else at the highest. NULL if there is none. */
const Image *image_for(double samplerate, int channels);

bool engine_open(Engine *engine, const Image *image);
void engine_close(Engine *engine);

/* Forget the audio so far, and put every control back to its initial value. */
void engine_reset(Engine *engine);
void engine_set(Engine *engine, int control, double value);

/* Interleaved frames in; out, an interleaved block for each source, `stride` floats apart. */
void engine_process(Engine *engine, const float *input, float *sources, size_t frames, size_t stride);
