#include "rnla/reductions/dct_sketch.hpp"

#include "rnla/kernels/dct.hpp"

namespace rnla {

template <class T> Matrix<T> dct_sketch(const Entries& a, Index width, Random random) {
    const DctSketch omega(a.cols(), width, random);
    const Transform& transform = a.transform;
    const bool is_as_stored = a.panel.type == scalar_type(a.panel.type) && !a.panel.is_marked() &&
                              transform.fill.empty() && transform.row_weights.empty();
    if (is_as_stored && (a.is_adjoint || (transform.shift.empty() && transform.weights.empty())))
        return with_entry_type(a.panel.type, [&](auto zero) {
            const auto stored = a.panel.dense<decltype(zero)>();
            const Panel image =
                Panel::owning(dct_project(a.is_adjoint ? stored.transposed() : stored, omega));
            Matrix<T> sketch = image.to_matrix<T>(Order::by_rows);
            if (a.is_adjoint) copy<T>(sketch.conjugate(), sketch);
            scale_rows<T>(sketch, transform.weights);
            return sketch;
        });
    Matrix<T> sketch(a.rows(), width, Order::by_rows);
    const Index height = std::max<Index>((1 << 19) / a.cols(), 64);
    for (Index first = 0; first < a.rows(); first += height) {
        const Matrix<T> band(std::min(height, a.rows() - first), a.cols(), Order::by_rows);
        a.write<T>(first, 0, band);
        copy<T>(dct_project<T>(band, omega), sketch.row_range(first, band.rows));
    }
    return sketch;
}

#define RNLA_INSTANTIATE(T) template Matrix<T> dct_sketch(const Entries&, Index, Random);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
