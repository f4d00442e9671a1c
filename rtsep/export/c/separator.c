#include "separator.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double LOWEST_RATE = 1000, HIGHEST_RATE = 2e6;
static const float LOUDEST_SAMPLE = 1e8f; /* as in the engine, which takes more for a fault, like NaN */

int separator_latency(double samplerate, int channels) {
    const Image *image = image_for(samplerate, channels);
    if (!image || !(samplerate >= LOWEST_RATE && samplerate <= HIGHEST_RATE))
        return -1;
    const double step = image->samplerate / samplerate;
    if (step == 1)
        return image->latency;
    /* Each resampler waits for the frames ahead of its read. The way out then reads wherever makes the sum whole. */
    return (int)(resampler_reach(1 / step) + (int64_t)ceil((double)(image->latency + resampler_reach(step)) / step));
}

bool separator_open(Separator *s, double samplerate, int channels) {
    memset(s, 0, sizeof *s);
    s->latency = separator_latency(samplerate, channels);
    if (s->latency < 0 || !engine_open(&s->engine, image_for(samplerate, channels)))
        return false;
    s->channels = channels;
    s->source_channels = preset.microphones ? 1 : channels;
    s->step = s->engine.image->samplerate / samplerate;
    const int lanes = preset.source_count * s->source_channels;
    s->input = calloc((size_t)CHUNK * (2 * channels + lanes) + (size_t)s->latency * channels, sizeof(float));
    if (!s->input)
        return false;
    s->dry = s->input + CHUNK * channels;
    s->sources = s->dry + CHUNK * channels;
    s->delay = s->sources + CHUNK * lanes;
    const int64_t backlog = 4 + 2 * (int64_t)ceil(fmax(s->step, 1 / s->step));
    return s->step == 1 || (resampler_open(&s->inward, channels, 1 / s->step, backlog) &&
                            resampler_open(&s->outward, lanes, s->step, backlog));
}

void separator_close(Separator *s) {
    engine_close(&s->engine);
    resampler_close(&s->inward);
    resampler_close(&s->outward);
    free(s->input);
}

void separator_reset(Separator *s) {
    engine_reset(&s->engine);
    memset(s->delay, 0, (size_t)s->latency * s->channels * sizeof(float));
    s->delay_place = 0;
    s->engine_frames = s->host_frames = 0;
    if (s->step != 1) {
        resampler_reset(&s->inward);
        resampler_reset(&s->outward);
    }
}

static void delay_input(Separator *s, size_t samples) {
    const size_t length = (size_t)s->latency * s->channels;
    for (size_t done = 0; done < samples;) {
        const size_t room = length - s->delay_place, count = samples - done < room ? samples - done : room;
        memcpy(s->dry + done, s->delay + s->delay_place, count * sizeof(float));
        memcpy(s->delay + s->delay_place, s->input + done, count * sizeof(float));
        s->delay_place = (s->delay_place + count) % length;
        done += count;
    }
}

static void resample_frame(Separator *s, size_t index) {
    const int width = s->source_channels;
    float frame[MAX_CHANNELS], lanes[2 * MAX_SOURCES];
    resampler_write(&s->inward, s->input + index * s->channels);
    for (; resampler_has(&s->inward, (double)s->engine_frames / s->step); s->engine_frames++) {
        resampler_read(&s->inward, (double)s->engine_frames / s->step, frame);
        engine_process(&s->engine, frame, lanes, 1, width);
        resampler_write(&s->outward, lanes);
    }
    const double position = (double)(s->host_frames++ - s->latency) * s->step + s->engine.image->latency;
    if (position + (double)s->outward.reach < 0)
        memset(lanes, 0, sizeof lanes);
    else
        resampler_read(&s->outward, position, lanes);
    for (int source = 0; source < preset.source_count; source++)
        memcpy(source_of(s, source) + index * width, lanes + source * width, width * sizeof(float));
}

/* What resampling lost goes to the last source, so that the sources still sum to the input. */
static void complete_sum(Separator *s, size_t samples) {
    float *rest = source_of(s, preset.source_count - 1);
    memcpy(rest, s->dry, samples * sizeof(float));
    for (int source = 0; source < preset.source_count - 1; source++)
        for (size_t i = 0; i < samples; i++)
            rest[i] -= source_of(s, source)[i];
}

void separator_process(Separator *s, size_t frames) {
    const size_t samples = frames * s->channels;
    float *input = s->input;
    for (size_t i = 0; i < samples; i++)
        input[i] = fabsf(input[i]) < LOUDEST_SAMPLE ? input[i] : 0;
    delay_input(s, samples);
    if (s->step == 1) {
        engine_process(&s->engine, input, s->sources, frames, (size_t)CHUNK * s->source_channels);
        return;
    }
    for (size_t index = 0; index < frames; index++)
        resample_frame(s, index);
    if (!preset.microphones)
        complete_sum(s, samples);
}
