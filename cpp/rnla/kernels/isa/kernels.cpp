// One build of the kernels. CMake compiles this file once for each instruction set, with
//   RNLA_ISA           its name, which is also its namespace
//   RNLA_VECTOR_BYTES  the vector width
//   RNLA_TARGET        the CPU features, absent for the baseline and for emulated widths.
//
// The features are switched on by a pragma, after every shared header has been read. With -mavx2
// instead, this object would hold AVX copies of std::vector's inline functions, and the linker
// might keep those for everyone.
#include "rnla/kernels/kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "rnla/core/matrix.hpp"

#define RNLA_QUOTE_TOKENS(x) #x
#define RNLA_QUOTE(x) RNLA_QUOTE_TOKENS(x)
#define RNLA_JOIN_TOKENS(x, y) x##y
#define RNLA_JOIN(x, y) RNLA_JOIN_TOKENS(x, y)
#define RNLA_PRAGMA(x) _Pragma(RNLA_QUOTE(x))

#if defined(RNLA_TARGET) && defined(__clang__)
RNLA_PRAGMA(clang attribute push(__attribute__((target(RNLA_TARGET))), apply_to = function))
#elif defined(RNLA_TARGET)
#pragma GCC push_options
RNLA_PRAGMA(GCC target(RNLA_TARGET))
#endif

#define POCKETFFT_NO_MULTITHREADING
#define pocketfft RNLA_JOIN(pocketfft_, RNLA_ISA)
#include <pocketfft_hdronly.h>

#include "rnla/kernels/isa/columns.hpp"
#include "rnla/kernels/isa/line_projector.hpp"
#include "rnla/kernels/isa/panel_product.hpp"
#include "rnla/kernels/isa/rotations.hpp"
#include "rnla/kernels/isa/sparse_pass.hpp"

namespace rnla::RNLA_ISA {

template <class T> struct VectorKernels final : Kernels<T> {
    using R = Real<T>;

    VectorKernels() : Kernels<T>(width<R>, panel_vectors) {}

    void multiply(const PanelProduct<T>& product) const override { multiply_panels(product); }
    void dots(ConstView<T> a, const T* x, T* y) const override { column_dots(a, x, y); }
    void combine(ConstView<T> a, const T* x, T* y) const override { combine_columns(a, x, y); }
    void subtract_outer(View<T> a, ConstView<T> x, ConstView<T> y) const override {
        x.cols == 1 ? subtract_outer_product<1>(a, x, y) : subtract_outer_product<2>(a, x, y);
    }
    double sum_squares(const T* x, Index length, R factor) const override {
        return scaled_sum_squares(as_reals(x), length * parts<T>, factor);
    }
    void scale(const T* x, T* y, Index length, R factor) const override {
        scale_reals(as_reals(x), as_reals(y), length * parts<T>, factor);
    }
    void rotate(T* x, T* y, Index length, T s, T t) const override {
        rotate_pair(x, y, length, s, t);
    }
    void rotate_strip(R* strip, const std::vector<RotationChain>& chains,
                      const R* angles) const override {
        apply_chains(strip, chains, angles);
    }
    void sweep(const SparsePass<T>& pass) const override { sparse_sweep(pass); }
    std::unique_ptr<LineProjector<R>> projector(const DctTables<R>& tables) const override {
        return std::unique_ptr<LineProjector<R>>(new SegmentedDct<R>(tables));
    }
};

}  // namespace rnla::RNLA_ISA

#if defined(RNLA_TARGET) && defined(__clang__)
#pragma clang attribute pop
#elif defined(RNLA_TARGET)
#pragma GCC pop_options
#endif

namespace rnla {

const InstructionSet& RNLA_JOIN(RNLA_ISA, _kernels)() {
    static const RNLA_ISA::VectorKernels<float> real32;
    static const RNLA_ISA::VectorKernels<double> real64;
    static const RNLA_ISA::VectorKernels<std::complex<float>> complex64;
    static const RNLA_ISA::VectorKernels<std::complex<double>> complex128;
    static const InstructionSet set{RNLA_QUOTE(RNLA_ISA),
                                    {&real32, &real64, &complex64, &complex128}};
    return set;
}

}  // namespace rnla
