#include "rnla/subspace/alternating.hpp"

#include <numeric>

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// The means of L's columns would only add to the penalty, so they go to the offsets. A row with no
// entry has no part in that, and stays zero.
void move_means_to_offsets(const KnownEntries& a, const BalancedFactors& factors, Index rank) {
    const Matrix<double> ones(a.rows(), 1);
    for (Index i = 0; i < a.rows(); ++i) ones(i, 0) = a.by_rows().fitted(i) > 0 ? a.weight(i) : 0;
    const double length = normalize<double>(ones);
    if (length == 0) return;
    const Matrix<double> means = project_out<double>(ones, factors.left.col_range(0, rank));
    multiply<double>(factors.right.col_range(0, rank), means.transposed(),
                     factors.right.col_range(rank, 1), 1 / length, 1);
}

LowRankModel model_of(const KnownEntries& a, const BalancedFactors& factors, Index rank) {
    LowRankModel model = LowRankModel::zero(a);
    if (a.has_offsets() && rank > 0) move_means_to_offsets(a, factors, rank);
    for (Index j = 0; j < Index(model.offsets.size()); ++j)
        model.offsets[j] = factors.right(j, rank);
    if (rank == 0) return model;
    const View<double> left = factors.left.col_range(0, rank),
                       right = factors.right.col_range(0, rank);
    const Matrix<double> of_left = orthonormalize(left), of_right = orthonormalize(right);
    SVD<double> small = svd<double>(product<double>(of_left, of_right.transposed()));
    small.truncate(std::count_if(small.s.begin(), small.s.end(),
                                 [&](double s) { return s > eps<double> * a.norm(); }));
    model.z = {product<double>(left, small.u, Order::by_rows),
               product<double>(right, small.v, Order::by_rows), small.s};
    return model;
}

// V·√S and the offsets.
Matrix<double> right_factor(const LowRankModel& model) {
    const Index offsets = model.offsets.empty() ? 0 : 1;
    Matrix<double> right = side_by_side<double>(
        model.z.v, {model.offsets.data(), model.z.v.rows, offsets}, Order::by_rows);
    std::vector<double> roots(right.cols, 1);
    for (Index j = 0; j < model.rank(); ++j) roots[j] = std::sqrt(model.z.s[j]);
    scale_columns<double>(right, roots);
    return right;
}

// A factor is fixed only up to a rotation. This is the one that brings `from` nearest to `to`.
Matrix<double> procrustes(ConstView<double> from, ConstView<double> to) {
    const SVD<double> polar = svd<double>(product(from.transposed(), to));
    return product<double>(polar.u, polar.v.transposed());
}

}  // namespace

AlternatingStep Alternation::step() {
    const Index rank = model_.rank(), unknowns = rank + a_.has_offsets();
    const double momentum = steps_ > 1 ? double(steps_ - 1) / double(steps_ + 2) : 0;
    BalancedFactors factors = model_.factors(a_);
    if (momentum > 0)
        for (Index j = 0; j < a_.cols(); ++j)
            for (Index l = 0; l < unknowns; ++l) factors.right(j, l) += momentum * velocity_(j, l);

    regress_lines(a_.by_rows(), factors.right, factors.left, rank, rank, shrink_);
    const RidgeSums sums =
        regress_lines(a_.by_columns(), factors.left, factors.right, unknowns, rank, shrink_);
    LowRankModel next = model_of(a_, factors, rank);
    const double objective =
        sums.squares / 2 + shrink_ * std::accumulate(next.z.s.begin(), next.z.s.end(), 0.0);
    const double rounding = 100 * eps<double> * a_.norm() * std::sqrt(objective);
    if (momentum > 0 && objective > last_.objective + rounding) return steps_ = 0, last_;

    if (next.rank() < rank || rank == 0) {
        steps_ = 0;
    } else {
        const Matrix<double> before = right_factor(model_);
        Matrix<double> velocity = right_factor(next);
        const View<double> change = velocity.col_range(0, rank);
        const Matrix<double> rotation = procrustes(before.col_range(0, rank), change);
        multiply_in_place<double>(before.col_range(0, rank), rotation);
        subtract<double>(velocity, before, velocity);
        // The regressions have pulled back if the new velocity falls short of the push along it.
        double along = 0;
        if (momentum > 0) {
            const Matrix<double> push = product<double>(velocity_.col_range(0, rank), rotation);
            for (Index j = 0; j < a_.cols(); ++j)
                for (Index l = 0; l < rank; ++l)
                    along += change(j, l) * (change(j, l) - momentum * push(j, l));
        }
        steps_ = along < 0 ? 0 : steps_ + 1;
        velocity_ = std::move(velocity);
    }
    model_ = std::move(next);
    return last_ = {std::min(objective, last_.objective), std::sqrt(sums.step_squared)};
}

LowRankModel with_room_to_grow(LowRankModel model, Index k, double least, Random& random) {
    SVD<double>& z = model.z;
    if (const Index more = k - z.rank(); more > 0) {
        const Matrix<double> added = gaussian_block<double>(z.v.rows, more, random);
        extend_basis<double>(z.v, added, random);
        z.u = side_by_side<double>(z.u, Matrix<double>::zeros(z.u.rows, more), Order::by_rows);
        z.v = side_by_side<double>(z.v, added, Order::by_rows);
        z.s.resize(k);
    }
    for (double& s : z.s) s = std::max(s, least);
    return model;
}

}  // namespace rnla
