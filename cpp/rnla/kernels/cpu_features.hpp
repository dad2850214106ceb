// What this CPU has, and the system saves the registers for. All are false outside x86-64.
#pragma once

namespace rnla {

struct CpuFeatures {
    bool avx2 = false;  // with FMA and F16C
    bool avx512 = false, vnni = false;
};

const CpuFeatures& cpu_features();

}  // namespace rnla
