#include "resampler.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double PI = 3.14159265358979323846;

int64_t resampler_reach(double step) {
    return (int64_t)ceil(SINC_ZEROS * fmax(step, 1));
}

static void fill_sinc(float *sinc) {
    sinc[0] = 1;
    for (int i = 1; i < SINC_ZEROS * SINC_STEPS; i++) {
        const double x = PI * i / SINC_STEPS, turn = x / SINC_ZEROS;
        const double window = 0.35875 + 0.48829 * cos(turn) + 0.14128 * cos(2 * turn) + 0.01168 * cos(3 * turn);
        sinc[i] = (float)(window * sin(x) / x); /* Blackman-Harris */
    }
}

bool resampler_open(Resampler *resampler, int lanes, double step, int64_t backlog) {
    memset(resampler, 0, sizeof *resampler);
    resampler->lanes = lanes;
    resampler->widening = fmax(step, 1);
    resampler->reach = resampler_reach(step);
    resampler->capacity = 2 * resampler->reach + backlog;
    resampler->ring = calloc(2 * resampler->capacity * lanes, sizeof(float));
    resampler->weights = calloc(2 * resampler->reach, sizeof(float));
    fill_sinc(resampler->sinc);
    return resampler->ring && resampler->weights;
}

void resampler_close(Resampler *resampler) {
    free(resampler->ring);
    free(resampler->weights);
}

void resampler_reset(Resampler *resampler) {
    resampler->written = 0;
    memset(resampler->ring, 0, 2 * resampler->capacity * resampler->lanes * sizeof(float));
}

void resampler_write(Resampler *resampler, const float *frame) {
    const int64_t capacity = resampler->capacity;
    float *place = resampler->ring + resampler->written++ % capacity;
    for (int lane = 0; lane < resampler->lanes; lane++, place += 2 * capacity)
        place[0] = place[capacity] = frame[lane];
}

bool resampler_has(const Resampler *resampler, double position) {
    return (int64_t)floor(position) + resampler->reach < resampler->written;
}

void resampler_read(Resampler *resampler, double position, float *frame) {
    const int64_t taps = 2 * resampler->reach, capacity = resampler->capacity;
    const int64_t first = (int64_t)floor(position) - resampler->reach + 1;
    const double scale = SINC_STEPS / resampler->widening, offset = (double)first - position;
    const float gain = (float)(1 / resampler->widening), *sinc = resampler->sinc;
    for (int64_t tap = 0; tap < taps; tap++) {
        const double distance = fabs(offset + (double)tap) * scale;
        const int step = distance < SINC_ZEROS * SINC_STEPS ? (int)distance : SINC_ZEROS * SINC_STEPS;
        resampler->weights[tap] = gain * (sinc[step] + (float)(distance - step) * (sinc[step + 1] - sinc[step]));
    }
    const float *samples = resampler->ring + (first % capacity + capacity) % capacity;
    for (int lane = 0; lane < resampler->lanes; lane++, samples += 2 * capacity) {
        float even = 0, odd = 0;
        for (int64_t tap = 0; tap < taps; tap += 2) {
            even += resampler->weights[tap] * samples[tap];
            odd += resampler->weights[tap + 1] * samples[tap + 1];
        }
        frame[lane] = even + odd;
    }
}
