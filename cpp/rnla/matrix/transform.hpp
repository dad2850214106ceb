// What is done to A before a solver sees it:
//
//     2^exponent · (A - 1·shift - 1·deferred) · diag(weights)
//
// The matrix is never formed. `shift` is subtracted from the entries, so nothing cancels: as they
// are read if they are dense, and in a copy if they are sparse. The rest is folded into the vectors
// of a product (operators/fold.hpp), or applied to a finished sum (reductions/gram_sum.hpp) or to a
// block that is written out (matrix/entries.hpp).
#pragma once

#include <tuple>

#include "rnla/matrix/panel.hpp"

namespace rnla {

// A number for each column, of a real or a complex matrix. An empty one stands for zeros.
using Row = std::vector<std::complex<double>>;

inline double modulus(std::complex<double> x) {
    return x.imag() == 0 ? std::abs(x.real()) : std::abs(x);
}
bool is_zero(const Row& row);

// As a 1 × n matrix.
template <class T> Matrix<T> row_as(const Row& row) {
    if (row.empty()) return {};
    return Panel{EntryType::complex128, row.data(), 1, Index(row.size()), 0, 1}.to_matrix<T>(
        Order::by_rows);
}
Row row_of(const Panel& row);
// The nearest numbers in the precision of `type`.
Row rounded_to(EntryType type, const Row& row);

template <class T> ConstView<T> repeated(ConstView<T> row, Index times) {
    return row.data ? ConstView<T>{row.data, times, row.cols, 0, 1} : row;
}

// Of a list that may be empty.
template <class T> std::vector<T> slice(const std::vector<T>& all, Index first, Index count) {
    return all.empty() ? all : std::vector<T>(all.begin() + first, all.begin() + first + count);
}

struct Transform {
    // The means. Those of a sparse matrix are deferred where that loses little, to keep it sparse.
    Row shift = {}, deferred = {};
    Weights weights = {};
    int exponent = 0;
    // What is known besides: the divisors as users are told them, and the lengths of the centred
    // columns before their weights.
    std::vector<double> divisors = {}, lengths = {};

    auto fields() { return std::tie(shift, deferred, weights, exponent, divisors, lengths); }

    Row mean() const;
    Transform columns(Index first, Index count) const;
    // For each column of so many rows, the length of what is subtracted only after a product.
    std::vector<double> cancelled_lengths(Index rows) const;
    // Whether the columns can be squared in this type before they are weighted.
    bool is_moderate(EntryType type) const;
    // Whether entries in double precision can be rounded to single before they are weighted.
    bool fits_single_precision() const;
};

// Whether a matrix with a norm of about 2^exponent has Gram products that may leave the range.
template <class T> bool is_extreme(int exponent) {
    return std::abs(exponent) > std::numeric_limits<Real<T>>::max_exponent / 4;
}

}  // namespace rnla
