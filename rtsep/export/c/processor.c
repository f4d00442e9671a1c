#include "processor.h"

#ifdef __x86_64__
#include <cpuid.h>
#include <stdbool.h>
#include <xmmintrin.h>

static bool has(unsigned found, unsigned wanted) {
    return (found & wanted) == wanted;
}

int processor_level(void) {
    const unsigned sse = bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_CMPXCHG16B;
    const unsigned avx512 = bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL;
    const unsigned lahf_and_lzcnt = 0x21, avx_registers = 0x06, avx512_registers = 0xE6;
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, sse | bit_AVX | bit_FMA | bit_F16C | bit_MOVBE | bit_OSXSAVE))
        return 1;
    /* The system must also save the wide registers when it switches threads. */
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!has(saved, avx_registers) || !__get_cpuid(0x80000001, &a, &b, &c, &d) || !has(c, lahf_and_lzcnt))
        return 1;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has(b, bit_AVX2 | bit_BMI | bit_BMI2))
        return 1;
    return has(b, avx512) && has(saved, avx512_registers) ? 4 : 3;
}

uint64_t flush_to_zero(void) {
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
}

void restore_float_mode(uint64_t mode) {
    _mm_setcsr((unsigned)mode);
}

#else /* ARM64 */

int processor_level(void) {
    return 1;
}

uint64_t flush_to_zero(void) {
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    restore_float_mode(mode | 1 << 24);
    return mode;
}

void restore_float_mode(uint64_t mode) {
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}

#endif
