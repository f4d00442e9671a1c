/* VST 3: the buses and the processing. The first output bus is the mix, and each source has one after it. */
#include <math.h>

#include "vst3.h"

static int output_bus_count(void) {
    return 1 + preset.source_count;
}

static int channels_of(uint64_t speakers) {
    return __builtin_popcountll(speakers);
}

static uint64_t speakers_for(int channels) {
    return channels == 1 ? SPEAKER_MONO : (UINT64_C(1) << channels) - 1;
}

void arrange_speakers(Effect *effect) {
    effect->speakers[0] = speakers_for(preset.microphones ? preset.source_count : 2);
    for (int bus = 1; bus < output_bus_count(); bus++)
        effect->speakers[bus] = speakers_for(preset.microphones ? 1 : 2);
}

static int32_t bus_count(void *self, int32_t media, int32_t direction) {
    return media != MEDIA_AUDIO ? 0 : direction == DIRECTION_INPUT ? 1 : output_bus_count();
}

static bool is_bus(int32_t media, int32_t direction, int32_t index) {
    return (direction == DIRECTION_INPUT || direction == DIRECTION_OUTPUT) && index >= 0 &&
           index < bus_count(NULL, media, direction);
}

static Result bus_info(void *self, int32_t media, int32_t direction, int32_t index, BusInfo *info) {
    if (!is_bus(media, direction, index))
        return INVALID_ARGUMENT;
    *info = (BusInfo){
        .media = media,
        .direction = direction,
        .channels = channels_of(effect_of(self)->speakers[index]),
        .kind = index ? BUS_AUXILIARY : BUS_MAIN,
        .flags = index ? 0 : BUS_DEFAULT_ACTIVE,
    };
    const char *main_name = direction == DIRECTION_INPUT ? "Input" : "Output";
    to_utf16(info->name, TEXT_LENGTH, index ? preset.sources[index - 1] : main_name);
    return YES;
}

static Result activate_bus(void *self, int32_t media, int32_t direction, int32_t index, uint8_t on) {
    return is_bus(media, direction, index) ? YES : INVALID_ARGUMENT;
}

static Result get_arrangement(void *self, int32_t direction, int32_t index, uint64_t *speakers) {
    if (!is_bus(MEDIA_AUDIO, direction, index))
        return INVALID_ARGUMENT;
    *speakers = effect_of(self)->speakers[index];
    return YES;
}

static Result set_arrangements(void *self, const uint64_t *inputs, int32_t input_count, const uint64_t *outputs,
                               int32_t output_count) {
    Effect *effect = effect_of(self);
    if (input_count != 1 || output_count < 1 || output_count > output_bus_count() || inputs[0] != outputs[0])
        return NO;
    const int channels = channels_of(inputs[0]), least = preset.microphones ? 1 : channels;
    if (!image_for(effect->samplerate, channels))
        return NO;
    Result result = YES;
    effect->speakers[0] = inputs[0];
    for (int bus = 1; bus < output_bus_count(); bus++) {
        /* A bus that the host does not use may come with no speakers. After a NO, it asks what was chosen instead. */
        const int wanted = bus < output_count ? channels_of(outputs[bus]) : -1;
        const bool possible = wanted == 0 || (wanted >= least && wanted <= 2);
        effect->speakers[bus] = possible ? outputs[bus] : speakers_for(least);
        if (!possible && bus < output_count)
            result = NO;
    }
    return result;
}

static Result can_process(void *self, int32_t sample_size) {
    return sample_size == SAMPLES_32_BIT ? YES : NO;
}

static uint32_t latency(void *self) {
    const Effect *effect = effect_of(self);
    return separator_latency(effect->samplerate, channels_of(effect->speakers[0]));
}

static Result set_active(void *self, uint8_t on) {
    Effect *effect = effect_of(self);
    plugin_free(effect->plugin);
    effect->plugin = on ? plugin_new(effect->samplerate, channels_of(effect->speakers[0]), &effect->heard) : NULL;
    return on && !effect->plugin ? NO : YES;
}

static Result set_up(void *self, const ProcessSetup *setup) {
    Effect *effect = effect_of(self);
    const int channels = channels_of(effect->speakers[0]);
    if (setup->sample_size != SAMPLES_32_BIT || separator_latency(setup->samplerate, channels) < 0)
        return NO;
    const bool changed = setup->samplerate != effect->samplerate;
    effect->samplerate = setup->samplerate;
    return changed && effect->plugin ? set_active(self, true) : YES; /* not every host deactivates it first */
}

static Result set_processing(void *self, uint8_t on) {
    Plugin *plugin = effect_of(self)->plugin;
    if (on && plugin && plugin->started)
        plugin_reset(plugin);
    return YES;
}

static float *buffer_of(const Bus *buses, int count, int bus, int channel) {
    const bool exists = buses && bus < count && buses[bus].buffers && channel < buses[bus].channels;
    return exists ? buses[bus].buffers[channel] : NULL;
}

static void find_buffers(Buffers *buffers, const ProcessData *data, int channels) {
    buffers->stride = buffers->source_stride = 1;
    for (int channel = 0; channel < channels; channel++) {
        buffers->input[channel] = buffer_of(data->inputs, data->input_count, 0, channel);
        buffers->output[channel] = buffer_of(data->outputs, data->output_count, 0, channel);
    }
    for (int source = 0; source < preset.source_count; source++)
        for (int side = 0; side < 2; side++)
            buffers->sources[source][side] = buffer_of(data->outputs, data->output_count, 1 + source, side);
}

/* Takes the points of automation that lie at or before `frame`, and returns the frame of the next. */
static int32_t take_points(Effect *effect, Changes *changes, int32_t *taken, int32_t frame) {
    int32_t next = INT32_MAX;
    for (int32_t i = 0; changes && i < (*changes)->queue_count(changes); i++) {
        Queue *queue = (*changes)->queue(changes, i);
        const int control = queue ? control_with_id((*queue)->parameter_id(queue)) : -1;
        for (; control >= 0 && taken[control] < (*queue)->point_count(queue); taken[control]++) {
            int32_t due;
            double position;
            if ((*queue)->point(queue, taken[control], &due, &position) != YES || isnan(position))
                continue;
            if (due > frame) {
                next = due < next ? due : next;
                break;
            }
            const float value = (float)value_at(&preset.controls[control], position);
            settings_set(&effect->heard, control, value);
            settings_set(&effect->shown, control, value);
        }
    }
    return next;
}

static Result process(void *self, ProcessData *data) {
    Effect *effect = effect_of(self);
    int32_t taken[MAX_CONTROLS] = {0};
    const bool can_run = effect->plugin && data->sample_size == SAMPLES_32_BIT;
    if (can_run && data->frames > 0) {
        Buffers buffers;
        find_buffers(&buffers, data, effect->plugin->separator.channels);
        for (int32_t first = 0, end; first < data->frames; first = end) {
            end = take_points(effect, data->changes, taken, first);
            end = end < data->frames ? end : data->frames;
            plugin_process(effect->plugin, &buffers, first, end);
        }
        for (int bus = 0; data->outputs && bus < data->output_count; bus++)
            data->outputs[bus].silent_channels = 0;
    }
    take_points(effect, data->changes, taken, INT32_MAX); /* a host may send changes with no audio */
    return can_run || data->frames <= 0 ? YES : NO;
}

static Result controller_class(void *self, char *id) {
    return NOT_IMPLEMENTED; /* the host then asks this object for its controller */
}

static Result set_io_mode(void *self, int32_t mode) {
    return NOT_IMPLEMENTED;
}

static Result routing(void *self, void *input, void *output) {
    return NOT_IMPLEMENTED;
}

const ComponentTable component_table = {
    .unknown = {effect_query, effect_retain, effect_release},
    .initialize = accept_object,
    .terminate = terminate,
    .controller_class = controller_class,
    .set_io_mode = set_io_mode,
    .bus_count = bus_count,
    .bus_info = bus_info,
    .routing = routing,
    .activate_bus = activate_bus,
    .set_active = set_active,
    .set_state = read_state,
    .get_state = write_state,
};

const ProcessorTable processor_table = {
    .unknown = {effect_query, effect_retain, effect_release},
    .set_arrangements = set_arrangements,
    .get_arrangement = get_arrangement,
    .can_process = can_process,
    .latency = latency,
    .set_up = set_up,
    .set_processing = set_processing,
    .process = process,
    .tail = latency,
};
