/* Which instructions this CPU runs. "-march=native" is the same text everywhere, so the cache is keyed by these. */
#include "internal.h"

#if defined(__x86_64__)
#include <cpuid.h>

typedef struct {
    uint32_t basic_ecx, basic_edx, leaf7_ebx, leaf7_ecx, leaf7_edx, leaf7_1_eax, extended_ecx, saved_state;
} Features;

#define BIT(n) (UINT32_C(1) << (n))

/* The rest of this register reports microcode mitigations, which change no instruction. */
#define LEAF7_EDX_INSTRUCTIONS (BIT(2) | BIT(3) | BIT(8) | BIT(14) | BIT(22) | BIT(23) | BIT(24) | BIT(25))

/* A hypervisor traps cpuid, so it is asked once. */
static const Features *features(void)
{
    static Features found;
    unsigned a, b, c, d;
    if (found.basic_edx)
        return &found;
    unsigned highest = __get_cpuid_max(0, NULL);
    __cpuid(1, a, b, found.basic_ecx, found.basic_edx);
    __cpuid(0x80000001, a, b, found.extended_ecx, d);
    if (highest >= 7) {
        __cpuid_count(7, 0, a, found.leaf7_ebx, found.leaf7_ecx, d);
        found.leaf7_edx = d & LEAF7_EDX_INSTRUCTIONS;
        if (a >= 1)
            __cpuid_count(7, 1, found.leaf7_1_eax, b, c, d);
    }
    if (found.basic_ecx & bit_OSXSAVE)
        __asm__("xgetbv" : "=a"(found.saved_state), "=d"(d) : "c"(0));
    return &found;
}

static bool has(uint32_t word, uint32_t bits)
{
    return (word & bits) == bits;
}

uint64_t fx_store_cpu_hash(void)
{
    return fx_store_hash(0, features(), sizeof(Features));
}

const char *const *fx_store_cpu_baselines(void)
{
    static const char *const levels[] = {"x86-64-v4", "x86-64-v3", "x86-64-v2", "x86-64", NULL};
    const Features *cpu = features();
    bool v2 = has(cpu->basic_ecx, bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_CMPXCHG16B) &&
              has(cpu->extended_ecx, bit_LAHF_LM);
    bool v3 = v2 && has(cpu->basic_ecx, bit_AVX | bit_FMA | bit_F16C | bit_MOVBE) && has(cpu->saved_state, 0x06) &&
              has(cpu->leaf7_ebx, bit_AVX2 | bit_BMI | bit_BMI2) && has(cpu->extended_ecx, bit_LZCNT);
    bool v4 = v3 && has(cpu->saved_state, 0xe6) &&
              has(cpu->leaf7_ebx, bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL);
    return levels + 3 - v2 - v3 - v4;
}

#else
#include <sys/auxv.h>

uint64_t fx_store_cpu_hash(void)
{
    const unsigned long capabilities[] = {getauxval(AT_HWCAP), getauxval(AT_HWCAP2)};
    const char *platform = (const char *)getauxval(AT_PLATFORM);
    return fx_store_hash(fx_store_hash(0, platform, platform ? strlen(platform) : 0), capabilities, sizeof capabilities);
}

const char *const *fx_store_cpu_baselines(void)
{
#if defined(__aarch64__)
    static const char *const levels[] = {"armv8-a", NULL};
#else
    static const char *const levels[] = {NULL};
#endif
    return levels;
}
#endif
