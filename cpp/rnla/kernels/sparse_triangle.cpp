#include "rnla/kernels/sparse_triangle.hpp"

#include "rnla/core/parallel.hpp"

namespace rnla {
namespace {

// A row of a block, as pairs of reals: the baseline's vectors, or complex numbers. The sweep waits
// for memory, so wider ones would gain little.
template <class T> struct BlockRow {
    using Pair = double __attribute__((vector_size(16), may_alias));
    static constexpr Index count = SparseTriangle<T>::block * parts<T> / 2;

    Pair pairs[count];

    void add(T factor, BlockRow row) {
        for (Index c = 0; c < count; ++c) {
            Pair term = std::real(factor) * row.pairs[c];
            if constexpr (is_complex<T>)
                term += factor.imag() * Pair{-row.pairs[c][1], row.pairs[c][0]};
            pairs[c] += term;
        }
    }
};

// In place. A solve needs each row finished before it is used, and a product needs it untouched.
template <class T> void sweep_triangle(const SparseTriangle<T>& t, bool solves, BlockRow<T>* x) {
    const Index n = t.beside.rows;
    const bool ascends = t.is_lower == solves;
    const int* const indices = t.beside.indices.data();
    const T* const values = t.beside.values.data();
    for (Index step = 0; step < n; ++step) {
        if (step % 4096 == 0) poll_interrupt();
        const Index j = ascends ? step : n - 1 - step;
        BlockRow<T> used = x[j], done{};
        done.add(solves ? T(1) / t.diagonal[j] : t.diagonal[j], used);
        x[j] = done;
        if (solves) used = {}, used.add(-1, done);
        // The entries stream through memory in one direction.
        const Index first = t.beside.offsets[j], end = t.beside.offsets[j + 1];
        if (ascends)
            for (Index p = first; p < end; ++p) x[indices[p]].add(values[p], used);
        else
            for (Index p = end; p-- > first;) x[indices[p]].add(values[p], used);
    }
}

template <class T>
Matrix<T> through_triangle(const SparseTriangle<T>& t, bool solves, ConstView<T> in) {
    constexpr Index block = SparseTriangle<T>::block;
    const std::vector<int>& from = solves ? t.row_places : t.column_places;
    const std::vector<int>& to = solves ? t.column_places : t.row_places;
    Matrix<T> out(in.rows, in.cols, Order::by_rows);
    const double work = cost::move * double((t.beside.entries() + in.rows) * in.cols);
    parallel_ranges(in.cols, block, work, [&](Index first, Index count) {
        const Matrix<T> x(in.rows, block, Order::by_rows);
        for (Index i = 0; i < in.rows; ++i)
            for (Index c = 0; c < block; ++c)
                x(from.empty() ? i : from[i], c) = c < count ? in(i, first + c) : T(0);
        sweep_triangle(t, solves, reinterpret_cast<BlockRow<T>*>(x.address(0, 0)));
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
