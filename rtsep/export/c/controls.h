/* The values of the controls. Any thread may set or get one, also while another is processing. */
#pragma once

#include "preset.h"

typedef struct {
    _Atomic float values[MAX_CONTROLS];
} Settings;

void settings_init(Settings *settings);

/* The value is brought into the control's range. NaN changes nothing. */
void settings_set(Settings *settings, int control, float value);
float settings_get(const Settings *settings, int control);

/* The index of the control of that name, or -1. */
int control_named(const char *name);

/* A position is a knob's travel, from 0 to 1. */
double value_at(const Control *control, double position);
double position_of(const Control *control, double value);
