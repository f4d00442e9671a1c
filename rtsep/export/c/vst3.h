/* One object is VST 3's component, processor and controller. vst3.c makes it, and the other two files serve it. */
#pragma once

#include "plugin.h"
#include "vst3_abi.h"

/* What the host holds: one interface of an effect. */
typedef struct {
    const void *table;
    struct Effect *effect;
} Interface;

typedef struct Effect {
    Interface component, processor, controller, context_needs;
    _Atomic uint32_t references;
    Settings heard;                     /* changes only at the frame that the host gives */
    Settings shown;                     /* and saved: the newest values, even if no audio has run since */
    uint64_t speakers[1 + MAX_SOURCES]; /* of the main buses, and then of each source's */
    Handler *handler;
    double samplerate;
    Plugin *plugin; /* while active */
} Effect;

extern const ComponentTable component_table;
extern const ProcessorTable processor_table;
extern const ControllerTable controller_table;

static inline Effect *effect_of(void *self) {
    return ((Interface *)self)->effect;
}

/* vst3.c */
Result effect_query(void *self, const char *id, void **found);
uint32_t effect_retain(void *self);
uint32_t effect_release(void *self);
Result accept_object(void *self, void *object);
void to_utf16(Utf16 *target, size_t length, const char *text);

/* vst3_audio.c */
void arrange_speakers(Effect *effect);

/* vst3_controls.c */
int control_with_id(uint32_t id);
Result terminate(void *self);
Result read_state(void *self, Stream *stream);
Result write_state(void *self, Stream *stream);
