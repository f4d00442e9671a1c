#include "ports.h"

#include <stdlib.h>

Ports *ports_new(const Variant *variant, double samplerate) {
    Ports *ports = calloc(1, sizeof *ports);
    if (!ports)
        return NULL;
    ports->variant = variant;
    ports->buffers.stride = ports->buffers.source_stride = 1;
    settings_init(&ports->settings);
    ports->plugin = plugin_new(samplerate, variant->channels, &ports->settings);
    if (!ports->plugin) {
        free(ports);
        return NULL;
    }
    return ports;
}

void ports_connect(Ports *ports, size_t port, float *location) {
    const size_t channels = ports->variant->channels, latency = 2 * channels + preset.control_count;
    const size_t source_ports = ports->variant->source_outputs ? preset.source_count * channels : 0;
    if (port < channels)
        ports->buffers.input[port] = location;
    else if (port < 2 * channels)
        ports->buffers.output[port - channels] = location;
    else if (port < latency)
        ports->controls[port - 2 * channels] = location;
    else if (port == latency)
        ports->latency = location;
    else if (port <= latency + source_ports)
        ports->buffers.sources[(port - latency - 1) / channels][(port - latency - 1) % channels] = location;
}

void ports_run(Ports *ports, size_t frames) {
    for (int i = 0; i < preset.control_count; i++)
        if (ports->controls[i])
            settings_set(&ports->settings, i, *ports->controls[i]);
    plugin_process(ports->plugin, &ports->buffers, 0, frames);
    if (ports->latency)
        *ports->latency = (float)ports->plugin->separator.latency;
}

void ports_activate(void *handle) {
    plugin_reset(((Ports *)handle)->plugin);
}

void ports_free(void *handle) {
    if (handle)
        plugin_free(((Ports *)handle)->plugin);
    free(handle);
}
