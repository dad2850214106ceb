#include "rnla/subspace/start_components.hpp"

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

template <class T> bool has_finite_squares(ConstView<T> a) {
    return sum_squares(a) <= std::numeric_limits<Real<T>>::max();
}

// The map from a singular vector's coordinates in the next block to those on the Ritz vectors.
template <class T>
void write_coordinates(const typename StartComponents<T>::Cycle& cycle, double value, View<T> out) {
    for (Index i = 0; i < out.rows; ++i) {
        const Real<T> weight = cycle.pole(value, i);
        for (Index j = 0; j < out.cols; ++j) out(i, j) = weight * conj(cycle.exit(j, i));
    }
}

// Carries the leading rows of `components` back to the start. The others are random vectors
// already.
template <class T> Matrix<T> carried(ConstView<T> back, ConstView<T> components) {
    const Index fresh = components.rows - back.cols;
    Matrix<T> result(back.rows + fresh, components.cols);
    if (back.rows > 0)
        multiply(back, components.row_range(0, back.cols), result.row_range(0, back.rows));
    copy(components.row_range(back.cols, fresh), result.row_range(back.rows, fresh));
    return result;
}

}  // namespace

// Restarts let values drift by rounding, so an earlier one may be this very number.
template <class T> Real<T> StartComponents<T>::Cycle::pole(double value, Index i) const {
    const double size = squared ? value : std::abs(values.front()) + std::abs(values.back());
    const double distance = value == values[i] ? eps<T> * size : value - values[i];
    return Real<T>(1 / (distance * (squared ? value + values[i] : 1)));
}

// Before any restart, the map is a sum with a term of rank one for each Ritz pair. Its Frobenius
// norm is cheap, and usually small enough.
template <class T>
typename StartComponents<T>::Bounds StartComponents<T>::rough_bounds(double value,
                                                                     Neighbours neighbours) const {
    const Index height = current_.entry.rows, width = current_.exit.rows;
    std::vector<T> sum(height * width);
    const auto add_terms = [&](Index first, Index end) {
        for (Index i = first; i < end; ++i) {
            const Real<T> weight = current_.pole(value, i);
            for (Index j = 0; j < width; ++j) {
                const T factor = weight * conj(current_.exit(j, i)),
                        *from = current_.entry.address(0, i);
                for (Index row = 0; row < height; ++row)
                    sum[j * height + row] += factor * from[row];
            }
        }
        return std::sqrt(sum_squares(column_view(sum.data(), height * width)));
    };
    const Index end = neighbours.first + neighbours.count;
    add_terms(0, neighbours.first);
    const double apart = add_terms(end, current_.exit.cols);
    return {add_terms(neighbours.first, end), apart};
}

// The map from a singular vector's coordinates in the block that the last restart left.
template <class T> Matrix<T> StartComponents<T>::back_to_start(double value) const {
    Matrix<T> back;
    for (const Cycle& cycle : earlier_) {
        const Matrix<T> coordinates(cycle.exit.cols, cycle.exit.rows);
        write_coordinates<T>(cycle, value, coordinates);
        back = carried<T>(back, product(cycle.entry, coordinates));
    }
    return back;
}

template <class T>
typename StartComponents<T>::Bounds StartComponents<T>::exact_bounds(double value,
                                                                     Neighbours neighbours) const {
    const Index size = current_.exit.cols, width = current_.exit.rows;
    const Matrix<T> candidates = Matrix<T>::identity(width + size, width);
    write_coordinates<T>(current_, value, candidates.row_range(width, size));
    if (!has_finite_squares<T>(candidates)) return {};
    orthonormalize(candidates);
    const Matrix<T> components = carried<T>(
        back_to_start(value), product(current_.entry, candidates.row_range(width, size)));
    if (!has_finite_squares<T>(components)) return {};
    const double whole = svd(components, false).s[0];
    // Rounding errors give every direction a larger component than this.
    const double rounding = eps<T> * (1 + whole);
    Bounds bounds{std::max(0.0, whole - rounding)};
    if (neighbours.count == 0) return bounds;

    const Matrix<T> theirs(vectors_, neighbours.count);
    for (Index j = 0, i = neighbours.first; j < neighbours.count; ++j, ++i)
        copy(carried<T>(back_to_start(current_.values[i]), current_.entry.col_range(i, 1)),
             theirs.col_range(j, 1));
    if (!has_finite_squares<T>(theirs)) return bounds;
    orthonormalize(theirs);
    project_out<T>(theirs, components);
    bounds.apart = std::max(0.0, svd(components, false).s[0] - rounding);
    return bounds;
}

// The components that are possible fill an ellipsoid, but its volume would flatter: its long axes
// may have turned towards the missing vector. Only those of the neighbours are fixed, so in the
// other directions it counts as a ball.
template <class T>
double StartComponents<T>::chance_within(Bounds bounds, Neighbours neighbours) const {
    // The norm of the random block, before it was made orthonormal.
    const double length =
        std::sqrt(double(parts<T>)) * (std::sqrt(double(dimension_)) + std::sqrt(double(vectors_)));
    const auto chance = [&](double bound, Index dimensions) {
        return std::isfinite(bound) ? chance_of_a_ball(length * bound, dimensions * parts<T>) : 1;
    };
    const Index count = neighbours.count;
    // Any mixture of their vectors and the further one could be the one that is missing.
    if (neighbours.among)
        return chance(bounds.apart * std::sqrt(double(count + 1)), vectors_ - count);
    return std::min(chance(bounds.whole, vectors_),
                    chance(bounds.whole, count) * chance(bounds.apart, vectors_ - count));
}

template <class T> void StartComponents<T>::check(Cycle cycle) {
    current_ = std::move(cycle);
    vectors_ = current_.entry.rows;
    for (const Cycle& earlier : earlier_) vectors_ += earlier.entry.rows - earlier.exit.rows;
}

template <class T>
bool StartComponents<T>::rule_out(double value, Neighbours neighbours, double chance) const {
    if (neighbours.count >= vectors_) return false;
    return (earlier_.empty() &&
            chance_within(rough_bounds(value, neighbours), neighbours) <= chance) ||
           chance_within(exact_bounds(value, neighbours), neighbours) <= chance;
}

#define RNLA_INSTANTIATE(T) template class StartComponents<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
