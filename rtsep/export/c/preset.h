/* What `rtsep export` generates for one preset. The other C files are the same for every preset. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

enum { MAX_CHANNELS = 32, MAX_SOURCES = 32, MAX_CONTROLS = 80 };

typedef enum { ROLE_ENGINE, ROLE_GAIN, ROLE_REDUCTION, ROLE_BYPASS } Role;
typedef enum { TAPER_LINEAR, TAPER_LOG, TAPER_FADER, TAPER_TOGGLE } Taper;

typedef struct {
    const char *name, *title, *unit;
    uint32_t id; /* for VST3 */
    Role role;
    uint32_t sources; /* a bit for each source that a gain or a reduction acts on */
    Taper taper;
    float minimum, maximum, initial;
    int ladspa_hints;
    float ladspa_lower, ladspa_upper;
} Control;

/* Rows in `preset_data`, which starts them at `offset` bytes. */
typedef struct {
    size_t offset, count;
} Table;

/* The state of an engine that has heard nothing. It is zeros, but for its `copies` and `pointers`. */
typedef struct {
    int samplerate, channels, latency, kernel;
    int64_t max_iterations;
    size_t bytes, state;
    Table copies, pointers, cells;
} Image;

typedef void (*Kernel)(void);

/* The kernels for the processors of one level. */
typedef struct {
    int level;
    const Kernel *kernels;
} Build;

/* The audio ports of one LADSPA or LV2 plugin. */
typedef struct {
    const char *label, *title, *uri;
    unsigned long ladspa_id;
    int channels;
    bool source_outputs;
} Variant;

typedef struct {
    const char *title, *version, *licence, *credits;
    uint32_t vst3_id[4];
    bool microphones; /* each source is one channel's player, as opposed to a part of all the channels */
    float silence_db;
    int source_count, control_count, variant_count, image_count, build_count;
    const char *const *sources;
    const Control *controls;
    const Variant *variants;
    const Image *images; /* by rising rate */
    const Build *builds; /* by falling level */
} Preset;

extern const Preset preset;
extern const unsigned char preset_data[];
