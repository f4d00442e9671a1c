/* What this processor can run. */
#pragma once

#include <stdint.h>

/* The x86-64 level: 1, 3 (AVX2) or 4 (AVX-512). It is 1 on other processors. */
int processor_level(void);

/* Denormal numbers make a fading sound many times dearer than a loud one. Returns the mode to restore. */
uint64_t flush_to_zero(void);
void restore_float_mode(uint64_t mode);
