#include "rnla/reductions/deflated_gram.hpp"

#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

template <class T> Matrix<T> dominant_directions(const Entries& a) {
    const Index count = deflated_sample, step = (a.rows() / count - 1) | 1;
    const Matrix<T> sample(count, a.cols(), Order::by_rows);
    for (Index i = 0; i < count; ++i) a.write<T>(i * step, 0, sample.row_range(i, 1));
    return copy_of<T>(leading_svd<T>(sample.adjoint(), deflated_directions).u, Order::by_rows);
}

}  // namespace

template <class T> DeflatedGram<T> deflated_gram(const Entries& a) {
    using D = Double<T>;
    const Index n = a.cols(), r = deflated_directions;
    DeflatedGram<T> found{{}, dominant_directions<T>(a), {}, 0};
    const Matrix<T> adjoint = copy_of(found.directions.adjoint(), Order::by_rows);
    DenseGramSum<T> sum;
    sum.add(a.rows(), n + r, [&](Index first, View<T> rows) {
        const View<T> b = rows.col_range(0, n), c = rows.col_range(n, r);
        a.write(first, 0, b);
        multiply<T>(b, found.directions, c);
        subtract_product<T>(c, adjoint, b);
    });
    const Matrix<T> split = sum.release().gram;
    for (Index j = 0; j < n + r; ++j) found.lengths.push_back(std::sqrt(std::real(split(j, j))));
    found.rest = norm(split.block(0, 0, n, n));

    // BᴴB + H·Wᴴ + W·Hᴴ, for H = BᴴC + W·CᴴC / 2.
    const Matrix<D> w = converted<D, T>(found.directions),
                    h = converted<D, T>(split.block(0, n, n, r));
    multiply<D>(w, converted<D, T>(split.block(n, n, r, r)), h, 0.5, 1);
    found.gram = converted<D, T>(split.block(0, 0, n, n));
    multiply<D>(side_by_side<D>(h, w), side_by_side<D>(w, h).adjoint(), found.gram, 1, 1);
    return found;
}

template DeflatedGram<float> deflated_gram(const Entries&);
template DeflatedGram<std::complex<float>> deflated_gram(const Entries&);

}  // namespace rnla
