/* LADSPA 1.1. Its binary interface is declared here, so that exporting needs no header but the C library's. */
#include <stdio.h>

#include "ports.h"

enum { HARD_REAL_TIME = 4 };
enum { PORT_INPUT = 1, PORT_OUTPUT = 2, PORT_CONTROL = 4, PORT_AUDIO = 8 };
enum { MAX_VARIANTS = 2, MAX_PORTS = 2 * MAX_CHANNELS + MAX_CONTROLS + 1, MAX_NAME = 320 };

typedef struct {
    int hints;
    float lower, upper;
} Range;

typedef struct Descriptor {
    unsigned long id;
    const char *label;
    int properties;
    const char *name, *maker, *copyright;
    unsigned long port_count;
    const int *port_kinds;
    const char *const *port_names;
    const Range *port_ranges;
    const void *variant;
    void *(*instantiate)(const struct Descriptor *, unsigned long samplerate);
    void (*connect_port)(void *, unsigned long port, float *location);
    void (*activate)(void *);
    void (*run)(void *, unsigned long frames);
    void (*run_adding)(void *, unsigned long frames);
    void (*set_run_adding_gain)(void *, float gain);
    void (*deactivate)(void *);
    void (*cleanup)(void *);
} Descriptor;

typedef struct {
    Descriptor descriptor;
    int kinds[MAX_PORTS];
    Range ranges[MAX_PORTS];
    const char *names[MAX_PORTS];
    char texts[MAX_PORTS][MAX_NAME];
} Description;

static Description descriptions[MAX_VARIANTS];
static unsigned long description_count;

static void *instantiate(const Descriptor *descriptor, unsigned long samplerate) {
    return ports_new(descriptor->variant, (double)samplerate);
}

static void connect_port(void *handle, unsigned long port, float *location) {
    ports_connect(handle, port, location);
}

static void run(void *handle, unsigned long frames) {
    ports_run(handle, frames);
}

static void add_port(Description *description, int kind, const char *name, const char *suffix, Range range) {
    const unsigned long port = description->descriptor.port_count++;
    snprintf(description->texts[port], MAX_NAME, "%s%s%s", name, *suffix ? " " : "", suffix);
    description->names[port] = description->texts[port];
    description->kinds[port] = kind;
    description->ranges[port] = range;
}

static void add_audio_ports(Description *description, int direction, const char *name, int channels) {
    for (int channel = 0; channel < channels; channel++) {
        const char *side = channels == 1 ? "" : channel ? "R" : "L";
        add_port(description, direction | PORT_AUDIO, name, preset.microphones ? preset.sources[channel] : side,
                 (Range){0});
    }
}

static void describe(Description *description, const Variant *variant) {
    description->descriptor = (Descriptor){
        .id = variant->ladspa_id,
        .label = variant->label,
        .properties = HARD_REAL_TIME,
        .name = variant->title,
        .maker = "rtsep",
        .copyright = preset.licence,
        .port_kinds = description->kinds,
        .port_names = description->names,
        .port_ranges = description->ranges,
        .variant = variant,
        .instantiate = instantiate,
        .connect_port = connect_port,
        .activate = ports_activate,
        .run = run,
        .cleanup = ports_free,
    };
    add_audio_ports(description, PORT_INPUT, "Input", variant->channels);
    add_audio_ports(description, PORT_OUTPUT, "Output", variant->channels);
    for (int i = 0; i < preset.control_count; i++) {
        const Control *control = &preset.controls[i];
        char unit[16] = "";
        if (*control->unit)
            snprintf(unit, sizeof unit, "(%s)", control->unit);
        add_port(description, PORT_INPUT | PORT_CONTROL, control->title, unit,
                 (Range){control->ladspa_hints, control->ladspa_lower, control->ladspa_upper});
    }
    add_port(description, PORT_OUTPUT | PORT_CONTROL, "latency", "", (Range){0}); /* hosts know it by this name */
}

__attribute__((constructor)) static void describe_all(void) {
    for (int i = 0; i < preset.variant_count && description_count < MAX_VARIANTS; i++)
        if (!preset.variants[i].source_outputs)
            describe(&descriptions[description_count++], &preset.variants[i]);
}

EXPORTED const Descriptor *ladspa_descriptor(unsigned long index) {
    return index < description_count ? &descriptions[index].descriptor : NULL;
}
