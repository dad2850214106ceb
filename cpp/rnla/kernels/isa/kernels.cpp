// One build of the kernels.
#include "rnla/kernels/isa/target_begin.hpp"

// From here on, the features are on.
#include "rnla/kernels/isa/columns.hpp"
#include "rnla/kernels/isa/conversion.hpp"
#include "rnla/kernels/isa/dense_sweep.hpp"
#include "rnla/kernels/isa/differences.hpp"
#include "rnla/kernels/isa/gram_tiles.hpp"
#include "rnla/kernels/isa/lane_jacobi.hpp"
#include "rnla/kernels/isa/panel_product.hpp"
#include "rnla/kernels/isa/regression.hpp"
#include "rnla/kernels/isa/rotations.hpp"
#include "rnla/kernels/isa/sparse_pass.hpp"

namespace rnla::RNLA_ISA {

template <class T> struct VectorKernels final : Kernels<T> {
    using R = Real<T>;

    VectorKernels() : Kernels<T>(width<R>, panel_vectors) {}

    void multiply(const PanelProduct<T>& product) const override { multiply_panels(product); }
    void dots(ConstView<T> a, const T* x, T* y) const override { column_dots(a, x, y); }
    void combine(ConstView<T> a, const T* x, T* y) const override { combine_columns(a, x, y); }
    void combine_and_dots(ConstView<T> a, const T* x, T* y, const T* w, T* z) const override {
        combine_and_dot_columns(a, x, y, w, z);
    }
    void subtract_outer(View<T> a, ConstView<T> x, ConstView<T> y) const override {
        x.cols == 1 ? subtract_outer_product<1>(a, x, y) : subtract_outer_product<2>(a, x, y);
    }
    double sum_squares(const T* x, Index length, R factor) const override {
        return scaled_sum_squares(as_reals(x), length * parts<T>, factor);
    }
    void add_differences(const RowDifferences<R>& rows) const override { add_to_moments(rows); }
    void convert(const Converted<R>& rows, R* out, Index stride) const override {
        convert_rows(rows, out, stride);
    }
    Index find_gaps(const T* x, Index length, Index* positions) const override {
        return list_gaps(x, length, positions);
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
    void rotate_lanes(const LaneJacobi& job) const override { LaneSweeps<is_complex<T>>::run(job); }
    void sweep(const SparsePass<T>& pass) const override { sparse_sweep(pass); }
    void sweep(const DenseSweep<R>& pass) const override { DenseTiles<R>::run(pass); }
    void add_band(const BandProduct<T>& product) const override { add_band_product(product); }
    void pack(const StripPacking<T>& packing) const override { pack_strips(packing); }
    void add_gram(const GramBlock<R, R>& block) const override { add_gram_block(block); }
    void add_gram(const GramBlock<RowPair, R>& block) const override { add_gram_block(block); }
    double residuals(const Regression<R>& job) const override { return regression_residuals(job); }
    void gather(const ChosenRows<R>& rows, R* strips, Index strip_stride) const override {
        gather_strips(rows, strips, strip_stride);
    }
    void solve(R* augmented, Index stride, Index order, R* x) const override {
        solve_augmented(augmented, stride, order, x);
    }
    std::unique_ptr<LineProjector<R>> projector(const DctTables<R>& tables) const override {
        return make_projector(tables);
    }
};

}  // namespace rnla::RNLA_ISA

#include "rnla/kernels/isa/target_end.hpp"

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
