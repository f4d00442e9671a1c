#include "controls.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

static const double FADER_DB_PER_DECADE = 40; /* amplitude follows the square of the travel */

static double in_range(const Control *control, double value) {
    if (control->taper == TAPER_TOGGLE)
        return value > 0;
    return fmin(fmax(value, control->minimum), control->maximum);
}

void settings_init(Settings *settings) {
    for (int i = 0; i < preset.control_count; i++)
        atomic_init(&settings->values[i], preset.controls[i].initial);
}

void settings_set(Settings *settings, int control, float value) {
    if (isnan(value) || value == settings_get(settings, control))
        return;
    value = (float)in_range(&preset.controls[control], value);
    atomic_store_explicit(&settings->values[control], value, memory_order_relaxed);
}

float settings_get(const Settings *settings, int control) {
    return atomic_load_explicit(&settings->values[control], memory_order_relaxed);
}

int control_named(const char *name) {
    for (int i = 0; i < preset.control_count; i++)
        if (!strcmp(preset.controls[i].name, name))
            return i;
    return -1;
}

double value_at(const Control *control, double position) {
    const double low = control->minimum, high = control->maximum;
    /* Hosts keep positions as floats, and a fader that was never moved must still be at exactly 0 dB. */
    if (fabs(position - position_of(control, control->initial)) < 1e-6)
        return control->initial;
    switch (control->taper) {
    case TAPER_TOGGLE:
        return position >= 0.5;
    case TAPER_FADER:
        return position > 0 ? in_range(control, high + FADER_DB_PER_DECADE * log10(position)) : low;
    case TAPER_LOG:
        return in_range(control, low * pow(high / low, position));
    default:
        return in_range(control, low + position * (high - low));
    }
}

double position_of(const Control *control, double value) {
    const double low = control->minimum, high = control->maximum;
    value = in_range(control, value);
    switch (control->taper) {
    case TAPER_FADER:
        return value > low ? pow(10, (value - high) / FADER_DB_PER_DECADE) : 0;
    case TAPER_LOG:
        return log(value / low) / log(high / low);
    default:
        return (value - low) / (high - low);
    }
}
