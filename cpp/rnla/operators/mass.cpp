#include "rnla/operators/mass.hpp"

#include "rnla/factor/svd.hpp"
#include "rnla/factor/tall_qr.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/panel_operator.hpp"

namespace rnla {

NotPositiveDefinite::NotPositiveDefinite(Side side)
    : std::invalid_argument(std::string(side == Side::rows ? "row" : "column") +
                            "_weights is not positive definite: it gives some vector a squared "
                            "length that is negative, or zero but for rounding") {}

Mass::Mass(Panel matrix, Side side, Weights roots) : matrix_(std::move(matrix)), side_(side) {
    for (double& root : roots) root = 1 / root;
    to_unit_diagonal_.row_weights = to_unit_diagonal_.weights = roots;
}

template <class T> Matrix<T> Mass::times(ConstView<T> x) const {
    using D = Double<T>;
    if constexpr (!std::is_same_v<T, D>) return converted<T, D>(times<D>(converted<D, T>(x)));
    else return block_operator<D>(matrix_, to_unit_diagonal_)->apply(Action::forward, x);
}

template <class T> std::vector<double> Mass::lengths(ConstView<T> x) const {
    using D = Double<T>;
    const Matrix<D> unit = converted<D, T>(x);
    const double size = normalize<D>(unit);
    const Matrix<D> image = times<D>(unit);
    std::vector<double> sums(x.cols);
    for (Index i = 0; i < x.rows; ++i)
        for (Index j = 0; j < x.cols; ++j) sums[j] += std::real(conj(unit(i, j)) * image(i, j));
    for (double& sum : sums) {
        if (sum < 0) throw NotPositiveDefinite(side_);
        sum = size * std::sqrt(sum);
    }
    return sums;
}

template <class T>
MassOperator<T>::MassOperator(OperatorPtr<T> base, Mass mass)
    : Operator<T>(base->profile()), base_(std::move(base)), mass_(std::move(mass)) {
    Profile& profile = this->profile_;
    if (mass_.side() == Side::columns) std::swap(profile.rows, profile.cols);
    profile.rows = std::max(profile.rows, profile.cols);
    profile.can = {};
    profile.can.hold_long_vectors = false;
    profile.cost.column += profile.cost.term * double(mass_.given().stored_entries());
    profile.cost.gram = profile.cost.gram_in_double = HUGE_VAL, profile.cost.single_block = 0;
    profile.rounding.bounded = false;  // the condition number of M is unknown
    profile.sample = profile.cancelled_lengths = {};
    profile.norm = exact_norm();
    profile.magnitude = profile.norm.value_or(profile.magnitude);
    // A length in M is what is left of terms as large as the plain length.
    if (const double plain = base_->profile().norm.value_or(0); profile.magnitude < plain)
        profile.rounding.cancelled += plain * std::sqrt(1 - square(profile.magnitude / plain));
}

// It needs each column of B whole, which for all but dense entries takes a product.
template <class T> std::optional<double> MassOperator<T>::exact_norm() const {
    constexpr Index most_products = 256, width = 32;
    const Index n = this->cols();
    std::vector<double> lengths;
    const auto measure = [&](ConstView<T> columns) {
        for (const double length : mass_.lengths(columns)) lengths.push_back(length);
    };
    if (base_->profile().can.copy_entries) {
        const Entries b =
            mass_.side() == Side::rows ? *base_->entries() : base_->entries()->adjoint();
        for (Index j = 0; j < n; j += width) {
            const Matrix<T> columns(b.rows(), std::min(width, n - j), Order::by_rows);
            b.write<T>(0, j, columns);
            measure(columns);
        }
    } else if (base_->profile().norm && n <= most_products) {
        this->for_each_block_of_axes(
            n, 0, n, [&](Index, ConstView<T> axes) { measure(base_->apply(to_long(), axes)); });
    } else {
        return std::nullopt;
    }
    return norm_of(std::move(lengths));
}

// Householder QR takes care of the block's own condition number, and two rounds of Cholesky QR of
// that of M. With the rows sorted, a short one keeps its digits and a zero one stays zero.
template <class T>
Matrix<Double<T>> MassOperator<T>::coordinates_of(ConstView<Double<T>> block) const {
    using D = Double<T>;
    const Index rank = std::min(block.rows, block.cols);
    basis_ = {};
    basis_ = Matrix<D>::identity(block.rows, rank, Order::by_rows);
    Matrix<D> r;
    if (rank == block.rows) {
        r = copy_of(block);
    } else {
        const int exponent = safe_exponent<D>(column_sizes(block), block.size());
        const std::vector<Index> order = descending_order(column_sizes(block.transposed()));
        const Matrix<D> sorted = select_columns(block.transposed(), order);
        const TallQR<D> qr(sorted.transposed(), exponent);
        qr.expand(Matrix<D>::identity(rank, rank), basis_);
        std::vector<Index> back(order.size());
        for (Index i = 0; i < block.rows; ++i) back[order[i]] = i;
        permute_rows<D>(basis_, back);
        scale_by_power_of_two<D>(r = qr.r(), -exponent);
    }
    for (int round = 0; round < 2; ++round) {
        const auto factor = cholesky_factor(product(basis_.adjoint(), mass_.times<D>(basis_)));
        if (!factor) throw NotPositiveDefinite(mass_.side());
        multiply_in_place<D>(basis_, triangular_inverse<D>(*factor));
        r = product<D>(*factor, r);
    }
    return r;
}

template <class T> void MassOperator<T>::multiply(Action action, ConstView<T> x, View<T> y) const {
    using D = Double<T>;
    if (x.cols == 0) return;
    if (action == Action::gram_of_adjoint) return this->multiply_twice(action, x, y);
    const Matrix<T> block = action == Action::adjoint ? expanded(x) : base_->apply(to_long(), x);
    if (action != Action::forward) return base_->multiply(to_short(), mass_.times<T>(block), y);
    const Matrix<D> r = coordinates_of(converted<D, T>(block));
    fill(y, T(0));
    Panel::of<D>(r).write(0, 0, y.row_range(0, r.rows));
}

template <class T> Matrix<T> MassOperator<T>::expanded(ConstView<T> coordinates) const {
    using D = Double<T>;
    if (coordinates.cols == 0) return Matrix<T>(mass_.given().rows, 0);
    Matrix<D> vectors =
        product<D>(basis_, converted<D, T>(coordinates.row_range(0, basis_.cols)), Order::by_rows);
    if constexpr (std::is_same_v<T, D>) return vectors;
    else return converted<T, D>(vectors);
}

template <class T> FunctionOperator<T> MassOperator<T>::unweighted() const {
    Profile profile = this->profile_;
    profile.rows = mass_.given().rows, profile.can = {};
    return {profile, [this](ConstView<T> x, View<T> y) { base_->multiply(to_long(), x, y); }};
}

#define RNLA_INSTANTIATE(T)                                         \
    template Matrix<T> Mass::times(ConstView<T>) const;             \
    template std::vector<double> Mass::lengths(ConstView<T>) const; \
    template class MassOperator<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
