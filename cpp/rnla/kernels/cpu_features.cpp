// __builtin_cpu_supports would need the compiler's runtime to start it. Zig's does not in a DLL.
#include "rnla/kernels/cpu_features.hpp"

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace rnla {
namespace {

CpuFeatures ask_the_cpu() {
    CpuFeatures has;
#ifdef __x86_64__
    const auto all = [](unsigned word, unsigned bits) { return (word & bits) == bits; };
    unsigned eax, ebx, ecx, edx, saved;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) ||
        !all(ecx, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C) ||
        !__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx))
        return has;
    asm volatile("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
    constexpr unsigned ymm_state = 0x06, zmm_state = 0xe0;
    has.avx2 = all(saved, ymm_state) && all(ebx, bit_AVX2);
    has.avx512 = has.avx2 && all(saved, zmm_state) && all(ebx, bit_AVX512F);
    has.vnni = has.avx512 && all(ecx, bit_AVX512VNNI);
#endif
    return has;
}

}  // namespace

const CpuFeatures& cpu_features() {
    static const CpuFeatures features = ask_the_cpu();
    return features;
}

}  // namespace rnla
