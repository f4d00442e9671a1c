/* The functions of library.h.in. PREFIX starts their names, so that one program can link several presets. */
#include <math.h>
#include <stdlib.h>

#include "plugin.h"

#define PASTE(prefix, name) prefix##_##name
#define EXPAND(prefix, name) PASTE(prefix, name)
#define NAMED(name) EXPAND(PREFIX, name)

typedef struct PREFIX {
    Plugin *plugin;
    Settings settings;
    Buffers buffers;
} Instance;

EXPORTED Instance *NAMED(create)(double samplerate, int channels) {
    Instance *instance = calloc(1, sizeof *instance);
    if (!instance)
        return NULL;
    settings_init(&instance->settings);
    instance->plugin = plugin_new(samplerate, channels, &instance->settings);
    if (!instance->plugin) {
        free(instance);
        return NULL;
    }
    instance->buffers.stride = channels;
    instance->buffers.source_stride = instance->plugin->separator.source_channels;
    return instance;
}

EXPORTED void NAMED(destroy)(Instance *instance) {
    if (instance)
        plugin_free(instance->plugin);
    free(instance);
}

EXPORTED int NAMED(latency)(const Instance *instance) {
    return instance->plugin->separator.latency;
}

static void run(Instance *instance, const float *input, float *output, float *const *sources, size_t frames) {
    Buffers *buffers = &instance->buffers;
    for (size_t channel = 0; channel < buffers->stride; channel++) {
        buffers->input[channel] = input ? input + channel : NULL;
        buffers->output[channel] = output ? output + channel : NULL;
    }
    for (int source = 0; source < preset.source_count; source++)
        for (size_t channel = 0; channel < buffers->source_stride; channel++)
            buffers->sources[source][channel] = sources && sources[source] ? sources[source] + channel : NULL;
    plugin_process(instance->plugin, buffers, 0, frames);
}

EXPORTED void NAMED(process)(Instance *instance, const float *input, float *output, size_t frames) {
    run(instance, input, output, NULL, frames);
}

EXPORTED void NAMED(separate)(Instance *instance, const float *input, float *const *sources, size_t frames) {
    run(instance, input, NULL, sources, frames);
}

EXPORTED void NAMED(reset)(Instance *instance) {
    plugin_reset(instance->plugin);
}

EXPORTED int NAMED(set)(Instance *instance, const char *control, float value) {
    const int index = control_named(control);
    if (index < 0 || isnan(value))
        return -1;
    settings_set(&instance->settings, index, value);
    return 0;
}

EXPORTED float NAMED(get)(const Instance *instance, const char *control) {
    const int index = control_named(control);
    return index < 0 ? NAN : settings_get(&instance->settings, index);
}

EXPORTED const char *NAMED(source_name)(int index) {
    return index >= 0 && index < preset.source_count ? preset.sources[index] : NULL;
}

EXPORTED const char *NAMED(control_name)(int index) {
    return index >= 0 && index < preset.control_count ? preset.controls[index].name : NULL;
}

EXPORTED const char *NAMED(credits)(void) {
    return preset.credits;
}
