// Triangular factors: making them, adding rows to them, and solving with them.
#pragma once

#include <optional>
#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

// B = R⁻¹·B and B = R⁻ᴴ·B, for an upper triangular R.
template <class T> void back_substitute(ConstView<T> r, View<T> b);
template <class T> void forward_substitute(ConstView<T> r, View<T> b);

// It is not finite if R is singular.
template <class T> Matrix<T> triangular_inverse(ConstView<T> r);

// The R with RᴴR = gram, in its memory. Nothing if a pivot is not positive.
template <class T> std::optional<Matrix<T>> cholesky_factor(Matrix<T> gram);

// The same in place for Rᴴ·diag(signs)·R, with no pivoting. It is false if a pivot is zero, or
// without `signs` if one is negative.
template <class T> bool signed_cholesky(View<T> a, double* signs);

// The QR factorisation of rows that come a block at a time. Columns past the first `order` ride
// along, and get Qᴴ. No reflector is kept.
template <class T> class RowFolder {
  public:
    RowFolder(Index order, Index cols, Index most_rows);

    // [R, Qᴴ·B], which starts as zero.
    View<T> r() const { return r_; }
    Matrix<T> release() { return std::move(r_); }
    // Where to write the rows that fold() is to add.
    View<T> block(Index rows) const { return work_.row_range(panel_, rows); }
    void fold(Index rows) { fold(rows, false); }
    // Adds another such R factor, in a third of the time. There must be room for its rows.
    void fold_factor(ConstView<T> other);

  private:
    void fold(Index rows, bool triangular);

    Index panel_;
    Matrix<T> r_, work_;
};

// The R factor of [R, C] under the rows [diag(diagonal), 0].
template <class T>
Matrix<T> with_diagonal(ConstView<T> factor, const std::vector<double>& diagonal);

}  // namespace rnla
