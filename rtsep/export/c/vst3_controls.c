/* VST 3: the parameters, their texts, and the state that a host saves with its project. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "vst3.h"

/* The state is a header and then its entries, little-endian. An entry for a control that has gone is ignored. */
enum { STATE_MAGIC = 0x70737472 /* "rtsp" */, STATE_VERSION = 1, MAX_ENTRIES = 1024 };

typedef struct {
    uint32_t magic, version, count;
} StateHeader;

typedef struct {
    uint32_t id;
    float value;
} StateEntry;

int control_with_id(uint32_t id) {
    for (int i = 0; i < preset.control_count; i++)
        if (preset.controls[i].id == id)
            return i;
    return -1;
}

static bool read_whole(Stream *stream, void *buffer, size_t bytes) {
    int32_t done = 0;
    return !bytes || ((*stream)->read(stream, buffer, (int32_t)bytes, &done) == YES && (size_t)done == bytes);
}

Result read_state(void *self, Stream *stream) {
    StateHeader header;
    StateEntry entries[MAX_ENTRIES];
    if (!stream || !read_whole(stream, &header, sizeof header) || header.magic != STATE_MAGIC)
        return NO;
    if (header.version > STATE_VERSION || header.count > MAX_ENTRIES)
        return NO;
    if (!read_whole(stream, entries, header.count * sizeof *entries))
        return NO;
    for (int i = 0; i < preset.control_count; i++) {
        float value = preset.controls[i].initial;
        for (uint32_t entry = 0; entry < header.count; entry++)
            if (entries[entry].id == preset.controls[i].id)
                value = entries[entry].value;
        settings_set(&effect_of(self)->heard, i, value);
        settings_set(&effect_of(self)->shown, i, value);
    }
    return YES;
}

Result write_state(void *self, Stream *stream) {
    struct {
        StateHeader header;
        StateEntry entries[MAX_CONTROLS];
    } state = {.header = {STATE_MAGIC, STATE_VERSION, preset.control_count}};
    for (int i = 0; i < preset.control_count; i++)
        state.entries[i] = (StateEntry){preset.controls[i].id, settings_get(&effect_of(self)->shown, i)};
    const int32_t bytes = (int32_t)(sizeof(StateHeader) + preset.control_count * sizeof(StateEntry));
    int32_t done = 0;
    return stream && (*stream)->write(stream, &state, bytes, &done) == YES && done == bytes ? YES : NO;
}

static Result set_handler(void *self, Handler *handler) {
    Handler *previous = effect_of(self)->handler;
    effect_of(self)->handler = handler;
    if (handler)
        (*handler)->unknown.retain(handler);
    if (previous)
        (*previous)->unknown.release(previous);
    return YES;
}

Result terminate(void *self) {
    return set_handler(self, NULL);
}

/* Some hosts go on showing the old values unless they are told. */
static Result show_state(void *self, Stream *stream) {
    Handler *handler = effect_of(self)->handler;
    const Result result = read_state(self, stream);
    if (handler)
        (*handler)->restart(handler, VALUES_CHANGED);
    return result;
}

static Result no_state_of_its_own(void *self, Stream *stream) {
    return YES;
}

static int32_t parameter_count(void *self) {
    return preset.control_count;
}

static Result parameter_info(void *self, int32_t index, ParameterInfo *info) {
    if (index < 0 || index >= preset.control_count)
        return INVALID_ARGUMENT;
    const Control *control = &preset.controls[index];
    *info = (ParameterInfo){
        .id = control->id,
        .steps = control->taper == TAPER_TOGGLE,
        .initial_position = position_of(control, control->initial),
        .flags = PARAMETER_CAN_AUTOMATE | (control->role == ROLE_BYPASS ? PARAMETER_IS_BYPASS : 0),
    };
    to_utf16(info->title, TEXT_LENGTH, control->title);
    to_utf16(info->short_title, TEXT_LENGTH, control->title);
    to_utf16(info->unit, TEXT_LENGTH, control->unit);
    return YES;
}

static double to_value(void *self, uint32_t id, double position) {
    const int index = control_with_id(id);
    return index < 0 ? position : value_at(&preset.controls[index], position);
}

static double to_position(void *self, uint32_t id, double value) {
    const int index = control_with_id(id);
    return index < 0 ? value : position_of(&preset.controls[index], value);
}

static Result text_of(void *self, uint32_t id, double position, Utf16 *text) {
    const int index = control_with_id(id);
    if (index < 0)
        return INVALID_ARGUMENT;
    const Control *control = &preset.controls[index];
    const double value = value_at(control, position);
    char number[32];
    if (*control->unit)
        snprintf(number, sizeof number, "%.1f", fabs(value) < 0.05 ? 0 : value);
    else
        snprintf(number, sizeof number, "%.*f", control->taper == TAPER_LOG ? 4 : 2, value);
    to_utf16(text, TEXT_LENGTH, control->taper != TAPER_TOGGLE ? number : value > 0 ? "On" : "Off");
    return YES;
}

/* Unlike strtod, this takes a point or a comma whatever the host's locale. A unit may follow. NaN if it is no number.
 */
static double read_number(const char *text) {
    const double sign = *text == '-' ? -1 : 1;
    double number = 0, scale = 1;
    bool has_digits = false;
    for (text += *text == '-' || *text == '+'; isdigit(*text); text++, has_digits = true)
        number = 10 * number + (*text - '0');
    if (*text == '.' || *text == ',')
        for (text++; isdigit(*text); text++, has_digits = true)
            number += (*text - '0') * (scale /= 10);
    return has_digits ? sign * number : NAN;
}

static Result read_text(void *self, uint32_t id, const Utf16 *text, double *position) {
    const Utf16 minus_sign = 0x2212;
    const int index = control_with_id(id);
    if (index < 0)
        return INVALID_ARGUMENT;
    const Control *control = &preset.controls[index];
    char plain[32] = "";
    for (size_t length = 0; *text && length < sizeof plain - 1; text++)
        if (*text != ' ')
            plain[length++] = (char)(*text == minus_sign ? '-' : *text < 0x80 ? tolower(*text) : '?');
    const bool lowest = !strcmp(plain, "off") || !strncmp(plain, "-inf", 4);
    const bool on = control->taper == TAPER_TOGGLE && !strcmp(plain, "on");
    const double value = lowest ? control->minimum : on ? 1 : read_number(plain);
    if (isnan(value))
        return NO;
    *position = position_of(control, value);
    return YES;
}

static double get_position(void *self, uint32_t id) {
    const int index = control_with_id(id);
    return index < 0 ? 0 : position_of(&preset.controls[index], settings_get(&effect_of(self)->shown, index));
}

static Result set_position(void *self, uint32_t id, double position) {
    const int index = control_with_id(id);
    if (index < 0 || isnan(position))
        return INVALID_ARGUMENT;
    const float value = (float)value_at(&preset.controls[index], position);
    settings_set(&effect_of(self)->shown, index, value);
    return YES;
}

static void *create_view(void *self, const char *name) {
    return NULL; /* the host draws the controls */
}

const ControllerTable controller_table = {
    .unknown = {effect_query, effect_retain, effect_release},
    .initialize = accept_object,
    .terminate = terminate,
    .set_component_state = show_state,
    .set_state = no_state_of_its_own,
    .get_state = no_state_of_its_own,
    .parameter_count = parameter_count,
    .parameter_info = parameter_info,
    .text_of = text_of,
    .read_text = read_text,
    .to_value = to_value,
    .to_position = to_position,
    .get_position = get_position,
    .set_position = set_position,
    .set_handler = set_handler,
    .create_view = create_view,
};
