/* LV2's core, which is all that the plugin uses. lv2.py describes the ports. */
#include "ports.h"

enum { MAX_VARIANTS = 4 };

typedef struct Descriptor {
    const char *uri;
    void *(*instantiate)(const struct Descriptor *, double samplerate, const char *bundle, const void *features);
    void (*connect_port)(void *, uint32_t port, void *location);
    void (*activate)(void *);
    void (*run)(void *, uint32_t frames);
    void (*deactivate)(void *);
    void (*cleanup)(void *);
    const void *(*extension_data)(const char *uri);
} Descriptor;

static Descriptor descriptors[MAX_VARIANTS];

static void *instantiate(const Descriptor *descriptor, double samplerate, const char *bundle, const void *features) {
    for (int i = 0; i < preset.variant_count; i++)
        if (preset.variants[i].uri == descriptor->uri)
            return ports_new(&preset.variants[i], samplerate);
    return NULL;
}

static void connect_port(void *handle, uint32_t port, void *location) {
    ports_connect(handle, port, location);
}

static void run(void *handle, uint32_t frames) {
    ports_run(handle, frames);
}

static const void *extension_data(const char *uri) {
    return NULL;
}

__attribute__((constructor)) static void describe_all(void) {
    for (int i = 0; i < preset.variant_count && i < MAX_VARIANTS; i++)
        descriptors[i] = (Descriptor){
            preset.variants[i].uri, instantiate, connect_port, ports_activate, run, NULL, ports_free, extension_data,
        };
}

EXPORTED const Descriptor *lv2_descriptor(uint32_t index) {
    return index < MAX_VARIANTS && descriptors[index].uri ? &descriptors[index] : NULL;
}
