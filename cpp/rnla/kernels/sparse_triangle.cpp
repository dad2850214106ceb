#include "rnla/kernels/sparse_triangle.hpp"

#include "rnla/core/parallel.hpp"

namespace rnla {
namespace {

// std::complex would check each product for infinities.
template <class T> T plain_product(T a, T b) {
    if constexpr (!is_complex<T>) return a * b;
    else
        return {a.real() * b.real() - a.imag() * b.imag(),
                a.real() * b.imag() + a.imag() * b.real()};
}

// In place, on a block of vectors by rows. A solve needs each row finished before it is used, and
// a product needs it untouched.
template <class T> void sweep_triangle(const SparseTriangle<T>& t, bool solves, T* x) {
    constexpr Index block = SparseTriangle<T>::block;
    const Index n = t.beside.rows;
    for (Index step = 0; step < n; ++step) {
        if (step % 4096 == 0) poll_interrupt();
        const Index j = t.is_lower == solves ? step : n - 1 - step;
        const T factor = solves ? T(1) / t.diagonal[j] : t.diagonal[j];
        T used[block];
        for (Index c = 0; c < block; ++c) {
            const T before = x[j * block + c];
            x[j * block + c] = plain_product(factor, before);
            used[c] = solves ? -x[j * block + c] : before;
        }
        t.beside.for_each_in(j, [&](Index i, T entry) {
            for (Index c = 0; c < block; ++c) x[i * block + c] += plain_product(entry, used[c]);
        });
    }
}

template <class T>
Matrix<T> through_triangle(const SparseTriangle<T>& t, bool solves, ConstView<T> in) {
    constexpr Index block = SparseTriangle<T>::block;
    const std::vector<int>&from = solves ? t.row_places : t.column_places,
          &to = solves ? t.column_places : t.row_places;
    Matrix<T> out(in.rows, in.cols, Order::by_rows);
    const double work = cost::move * double((t.beside.entries() + in.rows) * in.cols);
    parallel_ranges(in.cols, block, work, [&](Index first, Index count) {
        const Matrix<T> x(in.rows, block, Order::by_rows);
        for (Index i = 0; i < in.rows; ++i)
            for (Index c = 0; c < block; ++c)
                x(from.empty() ? i : from[i], c) = c < count ? in(i, first + c) : T(0);
        sweep_triangle(t, solves, x.address(0, 0));
        for (Index i = 0; i < in.rows; ++i)
            for (Index c = 0; c < count; ++c) out(i, first + c) = x(to.empty() ? i : to[i], c);
    });
    return out;
}

}  // namespace

template <class T> Matrix<T> SparseTriangle<T>::times(ConstView<T> x) const {
    return through_triangle(*this, false, x);
}

template <class T> Matrix<T> SparseTriangle<T>::solve(ConstView<T> b) const {
    return through_triangle(*this, true, b);
}

#define RNLA_INSTANTIATE(T) template struct SparseTriangle<T>;
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
