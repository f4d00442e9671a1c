/* What LADSPA and LV2 share. Their ports are the inputs, the outputs, the controls, the latency, and any sources. */
#pragma once

#include "plugin.h"

typedef struct {
    const Variant *variant;
    Plugin *plugin;
    Settings settings;
    Buffers buffers;
    const float *controls[MAX_CONTROLS];
    float *latency;
} Ports;

Ports *ports_new(const Variant *variant, double samplerate);
void ports_connect(Ports *ports, size_t port, float *location);
void ports_run(Ports *ports, size_t frames);

/* These two have the same signature in both formats. */
void ports_activate(void *handle);
void ports_free(void *handle);
