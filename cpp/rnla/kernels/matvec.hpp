// Threaded matrix-vector products, for column-major matrices and contiguous vectors.
#pragma once

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

// Threads pay later here than in a product: the operands usually sit in one core's cache.
template <class T> double matvec_work(ConstView<T> a) { return 2.0 * double(a.size() * parts<T>); }

// y = Aᴴ x
template <class T> void adjoint_times(ConstView<T> a, const T* x, T* y) {
    parallel_ranges(a.cols, even_piece(a.cols, 32768 / std::max<Index>(a.rows, 1), 4),
                    matvec_work(a), [&](Index first, Index count) {
                        kernels<T>().dots(a.col_range(first, count), x, y + first);
                    });
}

// y += A x
template <class T> void add_times(ConstView<T> a, const T* x, T* y) {
    log_work<T>(matvec_work(a) * parts<T>, double(a.size() + 2 * a.rows) * sizeof(T));
    parallel_ranges(a.rows, even_piece(a.rows, 2048, 16), matvec_work(a),
                    [&](Index first, Index count) {
                        kernels<T>().combine(a.row_range(first, count), x, y + first);
                    });
}

}  // namespace rnla
