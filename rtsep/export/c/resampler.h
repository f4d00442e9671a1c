/* Reads a stream between its samples, through a windowed sinc. It serves the rates that have no image. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    int lanes, phases;
    int64_t reach; /* a read needs so many frames on each side of it */
    int64_t written, capacity;
    float *ring;    /* (lanes, 2 * capacity): each frame is there twice, so that no read wraps */
    float *filters; /* (phases + 2, 2 * reach): one for each step from a frame to the next, and the one in use */
} Resampler;

/* `step` is the frames written for each one read. */
int64_t resampler_reach(double step);

/* `backlog` is how many frames may be written beyond those that the next read needs. */
bool resampler_open(Resampler *resampler, int lanes, double step, int64_t backlog);
void resampler_close(Resampler *resampler);
void resampler_reset(Resampler *resampler);

void resampler_write(Resampler *resampler, const float *frame);

/* `position` counts the frames written since the reset. Before them lies silence. */
bool resampler_has(const Resampler *resampler, double position);
void resampler_read(Resampler *resampler, double position, float *frame);
