#include "rnla/factor/least_norm_qr.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/greedy_pivoting.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla {
namespace {

constexpr double similar_lengths = 1.0 / 16;

// `lengths` are those that the columns had at first. If all are noise, it is all there is to use.
template <class T> void drop_noise(View<T> rest, const double* lengths, double level) {
    std::vector<Index> noisy;
    for (Index j = 0; j < rest.cols; ++j)
        if (norm(rest.col_range(j, 1)) <= level * lengths[j]) noisy.push_back(j);
    if (Index(noisy.size()) == rest.cols) return;
    for (const Index j : noisy) fill(rest.col_range(j, 1), T(0));
}

// A·Π becomes upper triangular, in steps whose pivots are of similar lengths. B turns with it.
template <class T>
std::vector<Index> to_staircase(View<T> a, View<T> b, std::vector<double> lengths) {
    std::vector<Index> order = identity_order(a.cols);
    for (Index done = 0; done < a.rows;) {
        const View<T> rest = a.block(done, done, a.rows - done, a.cols - done);
        drop_noise(rest, &lengths[done], 8 * eps<T> * std::sqrt(double(a.rows)));
        HouseholderQR<T> qr(rest);
        const std::vector<Index> moved = factor_greedy(qr, {rest.rows, similar_lengths});
        const Index count = qr.rank();
        if (count == 0) break;
        qr.apply_adjoint(b.row_range(done, rest.rows));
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

template <class T> LeastNormSolution<T> least_norm_by_qr(View<T> adjoint, Matrix<T> b) {
    const Index m = adjoint.cols;
    const std::vector<double> lengths = row_norms<T>(adjoint);
    std::vector<Index> order = identity_order(adjoint.rows);
    if (least_positive(lengths) <
        similar_lengths * *std::max_element(lengths.begin(), lengths.end())) {
        const Matrix<T> a = copy_of(adjoint.adjoint());
        order = to_staircase<T>(a, b, lengths);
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

#define RNLA_INSTANTIATE(T) template LeastNormSolution<T> least_norm_by_qr(View<T>, Matrix<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
