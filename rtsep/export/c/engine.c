#include "engine.h"

#include <stdlib.h>
#include <string.h>

#include "processor.h"

enum { CACHE_LINE = 64 };

/* The rows of an image's tables, as image.py writes them. Each `place` is an offset into the engine's memory. */
typedef struct {
    int64_t place, data, bytes;
} Copy;

enum { TO_MEMORY, TO_DATA, TO_KERNEL };
typedef struct {
    int64_t place, kind, target;
} Pointer;

/* A float that follows a control along a curve of points. */
typedef struct {
    int64_t place, bytes, control, curve, points;
} Cell;

typedef struct {
    double value, content;
} Point;

typedef void (*Process)(void *, const float *, float *, int64_t, int64_t, int64_t);

static const void *data_at(size_t offset) {
    return preset_data + offset;
}

const Image *image_for(double samplerate, int channels) {
    const Image *found = NULL;
    for (int i = 0; i < preset.image_count && !(found && found->samplerate >= samplerate); i++)
        if (preset.images[i].channels == channels)
            found = &preset.images[i];
    return found;
}

bool engine_open(Engine *engine, const Image *image) {
    const int level = processor_level();
    *engine = (Engine){.image = image};
    for (int i = 0; i < preset.build_count && !engine->kernels; i++)
        if (preset.builds[i].level <= level)
            engine->kernels = preset.builds[i].kernels;
    engine->allocation = engine->kernels ? malloc(image->bytes + CACHE_LINE) : NULL;
    if (!engine->allocation)
        return false;
    engine->memory = (unsigned char *)engine->allocation + -(uintptr_t)engine->allocation % CACHE_LINE;
    return true;
}

void engine_close(Engine *engine) {
    free(engine->allocation);
}

void engine_reset(Engine *engine) {
    const Image *image = engine->image;
    const Copy *copies = data_at(image->copies.offset);
    const Pointer *pointers = data_at(image->pointers.offset);
    memset(engine->memory, 0, image->bytes);
    for (size_t i = 0; i < image->copies.count; i++)
        memcpy(engine->memory + copies[i].place, data_at(copies[i].data), copies[i].bytes);
    for (size_t i = 0; i < image->pointers.count; i++) {
        const Pointer pointer = pointers[i];
        const uintptr_t address = pointer.kind == TO_MEMORY ? (uintptr_t)(engine->memory + pointer.target)
                                  : pointer.kind == TO_DATA ? (uintptr_t)data_at(pointer.target)
                                                            : (uintptr_t)engine->kernels[pointer.target];
        memcpy(engine->memory + pointer.place, &address, sizeof address);
    }
}

static double along(const Point *curve, int64_t points, double value) {
    int64_t low = 0, high = points - 1;
    while (high - low > 1) {
        const int64_t middle = (low + high) / 2;
        if (curve[middle].value <= value)
            low = middle;
        else
            high = middle;
    }
    const double share = (value - curve[low].value) / (curve[high].value - curve[low].value);
    return (1 - share) * curve[low].content + share * curve[high].content;
}

void engine_set(Engine *engine, int control, double value) {
    const Cell *cells = data_at(engine->image->cells.offset);
    for (size_t i = 0; i < engine->image->cells.count; i++) {
        if (cells[i].control != control)
            continue;
        const double wide = along(data_at(cells[i].curve), cells[i].points, value);
        const float narrow = (float)wide;
        if (cells[i].bytes == sizeof wide)
            memcpy(engine->memory + cells[i].place, &wide, sizeof wide);
        else
            memcpy(engine->memory + cells[i].place, &narrow, sizeof narrow);
    }
}

void engine_process(Engine *engine, const float *input, float *sources, size_t frames, size_t stride) {
    const Image *image = engine->image;
    const Process process = (Process)engine->kernels[image->kernel];
    process(engine->memory + image->state, input, sources, frames, stride, image->max_iterations);
}
