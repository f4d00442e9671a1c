/* What every format wraps: a separator whose sources are mixed as the controls say. Only `plugin_new` allocates. */
#pragma once

#include "controls.h"
#include "separator.h"

/* A value on its way to a target. */
typedef struct {
    float target, step;
    int frames_left;
} Ramp;

typedef struct {
    Separator separator;
    const Settings *settings;
    bool started; /* until then, the controls jump to their values */
    int ramp_frames;
    float taken[MAX_CONTROLS]; /* the settings that the ramps lead to */
    Ramp knobs[MAX_CONTROLS], gains[MAX_SOURCES], bypass;
    float mix[CHUNK * MAX_CHANNELS];
} Plugin;

/* Each channel's first sample, which may be NULL, and the distance from one of its samples to the next. */
typedef struct {
    const float *input[MAX_CHANNELS];
    float *output[MAX_CHANNELS];
    float *sources[MAX_SOURCES][2]; /* after their gains */
    size_t stride, source_stride;
} Buffers;

/* NULL if the rate or the channels cannot be served, or there is no memory. `settings` must outlive the plugin. */
Plugin *plugin_new(double samplerate, int channels, const Settings *settings);
void plugin_free(Plugin *plugin);

/* Forget the audio so far. */
void plugin_reset(Plugin *plugin);

/* The frames from `first` up to `end`. Any output may be any input's buffer. */
void plugin_process(Plugin *plugin, const Buffers *buffers, size_t first, size_t end);
