// Opens one build of the kernels, and target_end.hpp closes it. CMake compiles each source of this
// folder once for each instruction set, with
//   RNLA_ISA           its name, which is also its namespace
//   RNLA_VECTOR_BYTES  the vector width
//   RNLA_TARGET        the CPU features, absent for the baseline and for emulated widths.
//
// The features are switched on by a pragma, after every shared header has been read. With -mavx2
// instead, these objects would hold AVX copies of std::vector's inline functions, and the linker
// might keep those for everyone.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <utility>

#ifdef RNLA_TARGET
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__) && RNLA_VECTOR_BYTES == 16
#include <arm_neon.h>
#define RNLA_NEON
#endif

#include "rnla/core/matrix.hpp"
#include "rnla/core/task_log.hpp"
#include "rnla/kernels/kernels.hpp"

#define RNLA_QUOTE_TOKENS(x) #x
#define RNLA_QUOTE(x) RNLA_QUOTE_TOKENS(x)
#define RNLA_JOIN_TOKENS(x, y) x##y
#define RNLA_JOIN(x, y) RNLA_JOIN_TOKENS(x, y)
#define RNLA_PRAGMA(x) _Pragma(RNLA_QUOTE(x))

namespace rnla::RNLA_ISA {

// In projector.cpp.
template <class R> std::unique_ptr<LineProjector<R>> make_projector(const DctTables<R>& tables);

}  // namespace rnla::RNLA_ISA

#if defined(RNLA_TARGET) && defined(__clang__)
RNLA_PRAGMA(clang attribute push(__attribute__((target(RNLA_TARGET))), apply_to = function))
#elif defined(RNLA_TARGET)
#pragma GCC push_options
RNLA_PRAGMA(GCC target(RNLA_TARGET))
#endif
