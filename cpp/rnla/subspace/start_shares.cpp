#include "rnla/subspace/start_shares.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/svd.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// That `count` independent reals, of unit variance, lie within `radius` of zero. No projection of a
// uniform cube has a greater density than this (Ball 1986), and a Gaussian's is less.
double chance_of_a_ball(double radius, Index count) {
    constexpr double density = 0.40825;  // 1 / sqrt(6)
    const double side = density * radius;
    double log_volume = count % 2 ? std::log(2 * side) : 0;
    for (Index d = count; d > 1; d -= 2) log_volume += std::log(2 * pi * side * side / double(d));
    return std::exp(std::min(log_volume, 0.0));
}

// The map from a singular vector's coordinates in the next block to those on the Ritz vectors.
template <class T>
void write_coordinates(const typename StartShares<T>::Cycle& cycle, double value, View<T> out) {
    for (Index i = 0; i < out.rows; ++i) {
        // Restarts let values drift by rounding, so an earlier one may be this very number.
        const double gap = value == cycle.values[i] ? eps<T> * value : value - cycle.values[i];
        const auto weight = Real<T>(1 / (gap * (value + cycle.values[i])));
        for (Index j = 0; j < out.cols; ++j) out(i, j) = weight * conj(cycle.exit(j, i));
    }
}

// Carries the leading rows of `shares` back to the start. The others are random vectors already.
template <class T> Matrix<T> carried(ConstView<T> back, ConstView<T> shares) {
    const Index fresh = shares.rows - back.cols;
    Matrix<T> result(back.rows + fresh, shares.cols);
    if (back.rows > 0)
        multiply(back, shares.row_range(0, back.cols), result.row_range(0, back.rows));
    copy(shares.row_range(back.cols, fresh), result.row_range(back.rows, fresh));
    return result;
}

}  // namespace

// For each random vector a bound, descending. None if `value` is too near a Ritz value to tell.
template <class T> std::vector<double> StartShares<T>::largest_shares(double value) const {
    Matrix<T> back;
    for (const Cycle& cycle : earlier_) {
        const Matrix<T> coordinates(cycle.exit.cols, cycle.exit.rows);
        write_coordinates<T>(cycle, value, coordinates);
        back = carried<T>(back, product(cycle.entry, coordinates));
    }
    const Index size = current_.exit.cols, width = current_.exit.rows;
    const Matrix<T> candidates = Matrix<T>::identity(width + size, width);
    write_coordinates<T>(current_, value, candidates.row_range(width, size));
    if (!squares_in_range<T>(sum_squares(candidates), 1)) return {};
    orthonormalize(candidates);
    const Matrix<T> shares =
        carried<T>(back, product(current_.entry, candidates.row_range(width, size)));
    if (!(sum_squares(shares) <= std::numeric_limits<Real<T>>::max())) return {};
    std::vector<double> bounds = svd(shares, false).s;
    bounds.resize(shares.rows);
    return bounds;
}

template <class T> double StartShares<T>::chance_of_missing(double value, Index found) const {
    const std::vector<double> bounds = largest_shares(value);
    const Index vectors = Index(bounds.size());
    // The norm of the random block, before it was made orthonormal.
    const double length = std::sqrt(double(dimension_)) + std::sqrt(double(vectors));
    double chance = 1;
    // Each copy that was found accounts for one of the random vectors.
    for (Index i = 0; i <= std::min(found, vectors - 1); ++i) {
        // Rounding errors give every direction more of a share than this.
        const double share = std::max(0.0, bounds[i] - eps<T> * (1 + bounds[0]));
        const double radius = length * share * std::sqrt(double((i + 1) * parts<T>));
        chance = std::min(chance, chance_of_a_ball(radius, (vectors - i) * parts<T>));
    }
    return chance;
}

#define RNLA_INSTANTIATE(T) template class StartShares<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
