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

// Restarts let values drift by rounding, so an earlier one may be this very number.
template <class T> Real<T> pole(double value, double ritz) {
    return Real<T>(1 / ((value == ritz ? eps<T> * value : value - ritz) * (value + ritz)));
}

// The map from a singular vector's coordinates in the next block to those on the Ritz vectors.
template <class T>
void write_coordinates(const typename StartShares<T>::Cycle& cycle, double value, View<T> out) {
    for (Index i = 0; i < out.rows; ++i) {
        const Real<T> weight = pole<T>(value, cycle.values[i]);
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

// Before any restart, the map is a sum with a term of rank one for each Ritz pair. Without the
// nearest i terms, its Frobenius norm bounds axis i.
template <class T>
std::vector<double> StartShares<T>::rough_axes(double value, Index beside) const {
    const auto& [values, entry, exit] = current_;
    std::vector<Index> order = identity_order(exit.cols);
    beside = std::min(beside, entry.rows - 1);
    std::partial_sort(order.begin(), order.begin() + beside, order.end(), [&](Index a, Index b) {
        return std::abs(current_.values[a] - value) < std::abs(current_.values[b] - value);
    });
    std::vector<T> sum(entry.rows * exit.rows);
    std::vector<double> axes(beside + 1);
    for (Index place = exit.cols - 1; place >= 0; --place) {
        const Index i = order[place];
        const Real<T> weight = pole<T>(value, values[i]);
        for (Index j = 0; j < exit.rows; ++j) {
            const T factor = weight * conj(exit(j, i)), *from = entry.address(0, i);
            for (Index row = 0; row < entry.rows; ++row)
                sum[j * entry.rows + row] += factor * from[row];
        }
        if (place <= beside)
            axes[place] = std::sqrt(sum_squares(column_view(sum.data(), Index(sum.size()))));
    }
    return axes;
}

// None if `value` is too near a Ritz value to tell.
template <class T> std::vector<double> StartShares<T>::exact_axes(double value) const {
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
    std::vector<double> axes = svd(shares, false).s;
    axes.resize(shares.rows);
    // Rounding errors give every direction more of a share than this.
    const double rounding = eps<T> * (1 + axes[0]);
    for (double& axis : axes) axis = std::max(0.0, axis - rounding);
    return axes;
}

// The ellipsoid's own volume would flatter: its axes may have turned towards the missing vector.
// Only those that belong to the vectors beside it are fixed, so it counts as a ball in the others.
template <class T>
double StartShares<T>::chance_within(const std::vector<double>& axes, Index beside) const {
    // The norm of the random block, before it was made orthonormal.
    const double length =
        std::sqrt(double(parts<T>)) * (std::sqrt(double(dimension_)) + std::sqrt(double(vectors_)));
    double least = 1, along_fixed = 1;
    for (Index i = 0; i <= beside && i < Index(axes.size()); ++i) {
        if (!std::isfinite(axes[i])) continue;
        // Any mixture of equal values' vectors could be the missing one.
        const double radius = length * axes[i] * std::sqrt(double(std::max<Index>(i, 1)));
        least = std::min(least, along_fixed * chance_of_a_ball(radius, (vectors_ - i) * parts<T>));
        along_fixed *= chance_of_a_ball(radius, parts<T>);
    }
    return least;
}

template <class T> void StartShares<T>::look(Cycle cycle) {
    current_ = std::move(cycle);
    vectors_ = current_.entry.rows;
    for (const Cycle& earlier : earlier_) vectors_ += earlier.entry.rows - earlier.exit.rows;
}

template <class T>
bool StartShares<T>::rule_out(double value, Neighbours neighbours, double chance) const {
    const auto [count, equal] = neighbours;
    if (earlier_.empty() && chance_within(rough_axes(value, count), count) <= chance) return true;
    // Only at their own value are the longest axes sure to be theirs.
    return chance_within(exact_axes(value), equal ? count : 0) <= chance;
}

#define RNLA_INSTANTIATE(T) template class StartShares<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
