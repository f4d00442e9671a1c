#include "resampler.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SINC_ZEROS = 32, SINC_STEPS = 256, ABREAST = 8 };
static const double PI = 3.14159265358979323846;

int64_t resampler_reach(double step) {
    return ABREAST / 2 * (int64_t)ceil(SINC_ZEROS * fmax(step, 1) / (ABREAST / 2));
}

/* Under a Blackman-Harris window. */
static double windowed_sinc(double distance) {
    const double x = PI * distance, turn = x / SINC_ZEROS;
    const double window = 0.35875 + 0.48829 * cos(turn) + 0.14128 * cos(2 * turn) + 0.01168 * cos(3 * turn);
    return x == 0 ? 1 : fabs(distance) < SINC_ZEROS ? window * sin(x) / x : 0;
}

bool resampler_open(Resampler *resampler, int lanes, double step, int64_t backlog) {
    const double widening = fmax(step, 1); /* lowers the cutoff to what the reader's rate can carry */
    const int64_t reach = resampler_reach(step), taps = 2 * reach;
    const int phases = (int)ceil(SINC_STEPS / widening);
    *resampler = (Resampler){.lanes = lanes, .phases = phases, .reach = reach, .capacity = taps + backlog};
    resampler->ring = calloc(2 * resampler->capacity * lanes, sizeof(float));
    resampler->filters = calloc((phases + 2) * taps, sizeof(float));
    if (!resampler->ring || !resampler->filters)
        return false;
    for (int phase = 0; phase <= phases; phase++) {
        for (int64_t tap = 0; tap < taps; tap++) {
            const double distance = (double)(tap - reach + 1) - (double)phase / phases;
            resampler->filters[phase * taps + tap] = (float)(windowed_sinc(distance / widening) / widening);
        }
    }
    return true;
}

void resampler_close(Resampler *resampler) {
    free(resampler->ring);
    free(resampler->filters);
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

static float dot(const float *a, const float *b, int64_t count) {
    typedef float Vector __attribute__((vector_size(ABREAST / 2 * sizeof(float)), aligned(sizeof(float)), may_alias));
    const Vector *x = (const Vector *)a, *y = (const Vector *)b;
    Vector even = {0}, odd = {0};
    for (int64_t i = 0; i < count / ABREAST; i++) {
        even += x[2 * i] * y[2 * i];
        odd += x[2 * i + 1] * y[2 * i + 1];
    }
    even += odd;
    return even[0] + even[1] + even[2] + even[3];
}

void resampler_read(Resampler *resampler, double position, float *frame) {
    const int64_t taps = 2 * resampler->reach, capacity = resampler->capacity;
    const double whole = floor(position), place = (position - whole) * resampler->phases;
    const int phase = place < resampler->phases ? (int)place : resampler->phases - 1;
    const float share = (float)(place - phase), *below = resampler->filters + phase * taps;
    float *restrict weights = resampler->filters + (resampler->phases + 1) * taps;
    for (int64_t tap = 0; tap < taps; tap++)
        weights[tap] = below[tap] + share * (below[taps + tap] - below[tap]);
    const int64_t first = ((int64_t)whole - resampler->reach + 1) % capacity;
    const float *samples = resampler->ring + (first < 0 ? first + capacity : first);
    for (int lane = 0; lane < resampler->lanes; lane++)
        frame[lane] = dot(weights, samples + 2 * capacity * lane, taps);
}
