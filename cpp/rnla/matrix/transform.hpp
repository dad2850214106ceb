// What is done to A before a solver sees it:
//
//     2^exponent · diag(row_weights) · (filled A - 1·shift - 1·deferred) · diag(weights)
//
// The matrix is never formed. Gaps are filled as the entries are read. `shift` is subtracted from
// the entries too, so nothing cancels: as they are read if they are dense, and in a copy if they
// are sparse. The rest is folded into the vectors of a product (operators/fold.hpp), or applied to
// a sum (reductions/gram_sum.hpp) or to a block that is written out (matrix/entries.hpp).
//
// Weights here are factors, and so the square roots of those that users give.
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
template <class T> Matrix<T> row_as(const Row& row, double factor = 1) {
    if (row.empty()) return {};
    Matrix<T> result(1, Index(row.size()), Order::by_rows);
    for (Index j = 0; j < result.cols; ++j) result(0, j) = entry_as<T>(factor * row[j]);
    return result;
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
    Row fill = {};  // for the gaps. Without it they are NaN
    Weights row_weights = {};
    // What is known besides: the divisors as users are told them; the lengths of the centred
    // columns before their own weights; and, if there are gaps, the weight of the other entries.
    std::vector<double> divisors = {}, lengths = {}, known = {};
    Weights own_weights = {};  // of the columns, apart from their divisors

    auto fields() {
        return std::tie(shift, deferred, weights, exponent, fill, row_weights, divisors, lengths,
                        known, own_weights);
    }

    static Transform of_rows(Weights row_weights) {
        return {{}, {}, {}, 0, {}, std::move(row_weights)};
    }

    Row mean() const;
    // As users are told it: NaN for a column with no entry.
    Row known_mean() const;
    Transform columns(Index first, Index count) const;
    // Gives each column the weight of its divisor, times these.
    void weigh_columns(const Weights& factors);
    // A column that is zero in the rows that counted need not be so any longer.
    void unweigh_rows();
    // For each column of so many rows, the length of what is subtracted only after a product.
    std::vector<double> cancelled_lengths(Index rows) const;
    // Whether the columns can be squared in this type before they are weighted.
    bool is_moderate(EntryType type) const;
    // The same for the rows, whose lengths are not known.
    bool has_moderate_rows(EntryType type) const;
    // Whether entries in double precision can be rounded to single before they are weighted.
    bool fits_single_precision() const;
};

// Among weights with a mean square of 1, a row or column with less is light. Dividing a singular
// vector by such a weight would blow up its errors.
constexpr double light_weight = 0.125;

inline bool has_light_lines(const Weights& weights) {
    return std::any_of(weights.begin(), weights.end(),
                       [](double own) { return own < light_weight; });
}

// The length of a column of so many ones, once they are weighted.
inline double length_of_ones(Index rows, const Weights& weights) {
    return weights.empty() ? std::sqrt(double(rows)) : norm_of(weights);
}

// The unit vector along it, or zero if there is none.
template <class T> Matrix<T> constant_vector(Index rows, const Weights& weights) {
    const double length = length_of_ones(rows, weights);
    Matrix<T> e(rows, 1);
    for (Index i = 0; i < rows; ++i)
        e(i, 0) = Real<T>(length == 0 ? 0 : (weights.empty() ? 1 : weights[i]) / length);
    return e;
}

// Whether a matrix with a norm of about 2^exponent has Gram products that may leave the range.
template <class T> bool is_extreme(int exponent) {
    return std::abs(exponent) > std::numeric_limits<Real<T>>::max_exponent / 4;
}

}  // namespace rnla
