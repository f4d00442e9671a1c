#include "plugin.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "processor.h"

static const double RAMP_S = 0.02;

Plugin *plugin_new(double samplerate, int channels, const Settings *settings) {
    Plugin *plugin = calloc(1, sizeof *plugin);
    if (!plugin)
        return NULL;
    if (!separator_open(&plugin->separator, samplerate, channels)) {
        plugin_free(plugin);
        return NULL;
    }
    plugin->settings = settings;
    plugin->ramp_frames = (int)(RAMP_S * samplerate);
    plugin_reset(plugin);
    return plugin;
}

void plugin_free(Plugin *plugin) {
    if (plugin)
        separator_close(&plugin->separator);
    free(plugin);
}

void plugin_reset(Plugin *plugin) {
    separator_reset(&plugin->separator);
    plugin->started = false;
    for (int i = 0; i < preset.control_count; i++)
        plugin->knobs[i] = (Ramp){.target = preset.controls[i].initial};
}

/* Its value so many frames from now. */
static float ramp_after(const Ramp *ramp, int frames) {
    return ramp->target - ramp->step * (float)(ramp->frames_left > frames ? ramp->frames_left - frames : 0);
}

static void ramp_advance(Ramp *ramp, int frames) {
    ramp->frames_left = ramp->frames_left > frames ? ramp->frames_left - frames : 0;
}

static void ramp_to(const Plugin *plugin, Ramp *ramp, float target) {
    if (!plugin->started)
        *ramp = (Ramp){.target = target};
    else if (target != ramp->target)
        *ramp = (Ramp){target, (target - ramp_after(ramp, 0)) / (float)plugin->ramp_frames, plugin->ramp_frames};
}

static float gain_of(const Plugin *plugin, int source) {
    float gain = 1;
    for (int i = 0; i < preset.control_count; i++) {
        if (preset.controls[i].sources >> source & 1) {
            const float gain_db = preset.controls[i].role == ROLE_REDUCTION ? -plugin->taken[i] : plugin->taken[i];
            gain *= gain_db > preset.silence_db ? powf(10, gain_db / 20) : 0;
        }
    }
    return gain;
}

static void take_settings(Plugin *plugin) {
    bool changed = !plugin->started;
    for (int i = 0; i < preset.control_count; i++) {
        const float value = settings_get(plugin->settings, i);
        changed |= value != plugin->taken[i];
        plugin->taken[i] = value;
    }
    if (!changed)
        return;
    for (int i = 0; i < preset.control_count; i++) {
        if (preset.controls[i].role == ROLE_BYPASS)
            ramp_to(plugin, &plugin->bypass, plugin->taken[i]);
        if (preset.controls[i].role == ROLE_ENGINE && plugin->taken[i] != plugin->knobs[i].target) {
            ramp_to(plugin, &plugin->knobs[i], plugin->taken[i]);
            if (!plugin->started)
                engine_set(&plugin->separator.engine, i, plugin->taken[i]);
        }
    }
    for (int source = 0; source < preset.source_count; source++)
        ramp_to(plugin, &plugin->gains[source], gain_of(plugin, source));
    plugin->started = true;
}

static void turn_knobs(Plugin *plugin, int frames) {
    for (int i = 0; i < preset.control_count; i++) {
        if (plugin->knobs[i].frames_left) {
            ramp_advance(&plugin->knobs[i], frames);
            engine_set(&plugin->separator.engine, i, ramp_after(&plugin->knobs[i], 0));
        }
    }
}

static void apply_gain(Ramp *gain, float *samples, int frames, int channels) {
    const float target = gain->target;
    if (gain->frames_left)
        for (int i = 0; i < frames * channels; i++)
            samples[i] *= ramp_after(gain, i / channels + 1);
    else if (target != 1)
        for (int i = 0; i < frames * channels; i++)
            samples[i] *= target;
    ramp_advance(gain, frames);
}

static void copy_channel(float *restrict target, size_t target_stride, const float *restrict source,
                         size_t source_stride, size_t frames) {
    if (target_stride == 1 && source_stride == 1)
        memcpy(target, source, frames * sizeof(float));
    else
        for (size_t i = 0; i < frames; i++)
            target[i * target_stride] = source[i * source_stride];
}

static void mix_sources(Plugin *plugin, int frames) {
    const Separator *separator = &plugin->separator;
    const int channels = separator->channels, samples = frames * channels;
    float *restrict mix = plugin->mix;
    for (int source = 0; source < preset.source_count; source++) {
        float *restrict sound = source_of(separator, source);
        apply_gain(&plugin->gains[source], sound, frames, separator->source_channels);
        if (preset.microphones)
            copy_channel(mix + source, channels, sound, 1, frames);
        else if (source == 0)
            memcpy(mix, sound, samples * sizeof(float));
        else
            for (int i = 0; i < samples; i++)
                mix[i] += sound[i];
    }
    if (plugin->bypass.frames_left)
        for (int i = 0; i < samples; i++)
            mix[i] += ramp_after(&plugin->bypass, i / channels + 1) * (separator->dry[i] - mix[i]);
    else if (plugin->bypass.target == 1)
        memcpy(mix, separator->dry, samples * sizeof(float));
    ramp_advance(&plugin->bypass, frames);
}

static void read_input(Separator *separator, const Buffers *buffers, size_t first, int frames) {
    static const float silence = 0;
    for (int channel = 0; channel < separator->channels; channel++) {
        const float *input = buffers->input[channel];
        copy_channel(separator->input + channel, separator->channels,
                     input ? input + first * buffers->stride : &silence, input ? buffers->stride : 0, frames);
    }
}

static void write_outputs(const Plugin *plugin, const Buffers *buffers, size_t first, int frames) {
    const Separator *separator = &plugin->separator;
    const int channels = separator->channels, width = separator->source_channels;
    for (int channel = 0; channel < channels; channel++) {
        float *output = buffers->output[channel];
        if (output)
            copy_channel(output + first * buffers->stride, buffers->stride, plugin->mix + channel, channels, frames);
    }
    for (int source = 0; source < preset.source_count; source++) {
        for (int side = 0; side < 2; side++) { /* a mono source may feed both sides */
            float *output = buffers->sources[source][side];
            if (output)
                copy_channel(output + first * buffers->source_stride, buffers->source_stride,
                             source_of(separator, source) + side % width, width, frames);
        }
    }
}

void plugin_process(Plugin *plugin, const Buffers *buffers, size_t first, size_t end) {
    if (first >= end)
        return;
    const uint64_t mode = flush_to_zero();
    take_settings(plugin);
    for (; first < end; first += CHUNK) {
        const int frames = end - first < CHUNK ? (int)(end - first) : CHUNK;
        read_input(&plugin->separator, buffers, first, frames);
        turn_knobs(plugin, frames);
        separator_process(&plugin->separator, frames);
        mix_sources(plugin, frames);
        write_outputs(plugin, buffers, first, frames);
    }
    restore_float_mode(mode);
}
