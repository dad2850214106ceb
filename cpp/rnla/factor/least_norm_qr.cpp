#include "rnla/factor/least_norm_qr.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/greedy_pivoting.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

constexpr double similar_lengths = 1.0 / 16;

// `lengths` are those that the columns had at first. If all are noise, it is all there is to use.
// What may be the entries' own rounding counts as noise only if other columns keep far more.
template <class T>
void drop_noise(View<T> rest, const double* lengths, double level, double entry_level) {
    constexpr double far_less = 1e-6;
    std::vector<double> fractions(rest.cols);
    for (Index j = 0; j < rest.cols; ++j)
        if (lengths[j] > 0) fractions[j] = norm(rest.col_range(j, 1)) / lengths[j];
    const double most = *std::max_element(fractions.begin(), fractions.end());
    level = std::max(level, std::min(entry_level, far_less * most));
    for (Index j = 0; j < rest.cols && most > level; ++j)
        if (fractions[j] <= level) fill(rest.col_range(j, 1), T(0));
}

// A·Π becomes upper triangular, in steps whose pivots are of similar lengths. B turns with it.
template <class T>
std::vector<Index> to_staircase(View<T> a, View<T> b, std::vector<double> lengths,
                                double entry_eps) {
    std::vector<Index> order = identity_order(a.cols);
    const double terms = std::sqrt(double(a.rows));
    for (Index done = 0; done < std::min(a.rows, a.cols);) {
        const View<T> rest = a.block(done, done, a.rows - done, a.cols - done);
        drop_noise(rest, &lengths[done], 8 * eps<T> * terms, entry_eps * terms);
        HouseholderQR<T> qr(rest);
        const std::vector<Index> moved = factor_greedy(qr, {rest.rows, similar_lengths});
        const Index count = qr.rank();
        if (count == 0) break;
        if (b.cols > 0) qr.apply_adjoint(b.row_range(done, rest.rows));
        const Matrix<T> corner(count, rest.cols);
        qr.write_r(corner);
        fill(rest.col_range(0, count), T(0));
        copy(corner, rest.row_range(0, count));
        permute_columns(a.block(0, done, done, rest.cols), moved);
        const std::vector<Index> before = order;
        const std::vector<double> old = lengths;
        for (Index j = 0; j < rest.cols; ++j)
            order[done + j] = before[done + moved[j]], lengths[done + j] = old[done + moved[j]];
        done += count;
    }
    return order;
}

}  // namespace

template <class T>
LeastNormSolution<T> least_norm_by_qr(View<T> adjoint, Matrix<T> b, double entry_eps) {
    const Index m = adjoint.cols;
    const std::vector<double> lengths = row_norms<T>(adjoint);
    std::vector<Index> order = identity_order(adjoint.rows);
    if (least_positive(lengths) <
        similar_lengths * *std::max_element(lengths.begin(), lengths.end())) {
        const Matrix<T> a = copy_of(adjoint.adjoint());
        order = to_staircase<T>(a, b, lengths, entry_eps);
        copy(a.adjoint(), adjoint);
    }
    HouseholderQR<T> qr(adjoint);
    qr.factor(m);
    LeastNormSolution<T> result{Matrix<T>(adjoint.rows, b.cols), Matrix<T>(m, m)};
    qr.write_r(result.r);
    forward_substitute<T>(result.r, b);
    qr.expand(b, result.x);
    permute_rows(result.x, inverse_order(order));
    return result;
}

template <class T>
IndependentRows<T> fit_independent_rows(ConstView<T> a, ConstView<T> b, std::vector<double> levels,
                                        Index rank) {
    // Noise that is taken for a row outweighs all the smaller rows, so it gets a margin.
    for (double& level : levels) level *= 4;
    const Matrix<T> stairs = copy_of(a.adjoint());
    std::vector<Index> order = to_staircase<T>(stairs, Matrix<T>(a.cols, 0), levels, 0);
    const Matrix<T> lower = copy_of(stairs.row_range(0, rank).adjoint()),
                    square = copy_of(lower.row_range(0, rank)), sides = copy_of(b), r(rank, rank);
    permute_rows(sides, order);
    HouseholderQR<T> qr(lower);
    qr.factor(rank);
    qr.write_r(r);
    qr.apply_adjoint(sides);
    back_substitute<T>(r, sides.row_range(0, rank));
    order.resize(rank);
    return {std::move(order), product(square, sides.row_range(0, rank))};
}

#define RNLA_INSTANTIATE(T)                                                      \
    template LeastNormSolution<T> least_norm_by_qr(View<T>, Matrix<T>, double);  \
    template IndependentRows<T> fit_independent_rows(ConstView<T>, ConstView<T>, \
                                                     std::vector<double>, Index);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
