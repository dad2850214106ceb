#include "rnla/solvers/least_squares/r_factor.hpp"

#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/reductions/r_factor.hpp"
#include "rnla/reductions/row_reduction.hpp"

namespace rnla {
namespace {

// By how much an estimated norm may be short, and a sketch may distort a ratio of two values.
constexpr double estimate_margin = 2, sketch_margin = 2.3;

template <class T> std::optional<InvertedRFactor<T>> r_factor_from_gram(Matrix<T> gram) {
    std::optional<Matrix<T>> r = cholesky_factor(std::move(gram));
    if (!r) return std::nullopt;
    InvertedRFactor<T> r_factor(LeastSquaresRoute::gram, std::move(*r));
    if (!r_factor.preconditions(r_factor.condition)) return std::nullopt;
    return r_factor;
}

// Whether a sample of rows passes the Gram route. A column that it hardly meets is given the
// benefit of the doubt.
template <class T> bool passes_a_trial(const Entries& a, Index rows) {
    constexpr Index runs = 64;
    const Index run = ceil_div(rows, runs);
    const Matrix<T> sample(run * runs, a.cols(), Order::by_rows);
    for (Index i = 0; i < runs; ++i)
        a.write((a.rows() - run) * i / (runs - 1), 0, sample.row_range(i * run, run));
    Matrix<T> gram = gram_matrix<T>(sample);
    const auto usual = Real<T>(sum_squares<T>(sample) / double(a.cols()));
    for (Index j = 0; j < a.cols(); ++j)
        if (std::real(gram(j, j)) < usual / 1000) gram(j, j) += usual;
    return r_factor_from_gram(std::move(gram)).has_value();
}

template <class T> Matrix<T> r_factor_by_products(const Operator<T>& op) {
    RFactor factor(entry_type<T>);
    const Index height = band_rows(op.rows(), op.cols());
    for (Index first = 0; first < op.rows(); first += height)
        factor.add(Panel::owning(op.row_range(first, std::min(height, op.rows() - first))), first,
                   {});
    factor.close();
    return factor.factor().to_matrix<T>(Order::by_columns);
}

}  // namespace

template <class T>
double estimated_norm(ConstView<T> a, const Weights& left, const Weights& right) {
    constexpr Index width = 4, steps = 4;
    if (!(sum_squares(a) <= std::numeric_limits<Real<T>>::max())) return HUGE_VAL;
    Matrix<T> x(a.cols, width, Order::by_rows);
    Random(3).fill_uniform(x);
    double size = 0;
    for (Index step = 0; step < 2 * steps; ++step) {
        const bool back = step % 2;
        scale_rows(x, back ? left : right);
        x = product(back ? a.adjoint() : a, x, Order::by_rows);
        scale_rows(x, back ? right : left);
        size = normalize(x);
    }
    return size;
}

Weights over_largest(Weights sizes) {
    const double most = sizes.empty() ? 1 : largest(sizes);
    for (double& size : sizes) size /= most;
    return sizes;
}

Weights under_least(Weights sizes) {
    const double least = least_positive(sizes);
    for (double& size : sizes) size = least / size;
    return sizes;
}

template <class T>
InvertedRFactor<T>::InvertedRFactor(LeastSquaresRoute how, Matrix<T> factor)
    : route(how), whole(std::move(factor)), inverse(triangular_inverse(r())),
      norm(estimated_norm(r())),
      condition(norm > 0 ? norm * estimated_norm<T>(inverse) : HUGE_VAL) {}

template <class T>
std::optional<InvertedRFactor<T>> InvertedRFactor<T>::of(const Operator<T>& op, ConstView<T> b,
                                                         LeastSquaresRoute route,
                                                         const LeastSquaresPlan& plan,
                                                         Random& random) {
    if (route == LeastSquaresRoute::qr && !op.entries())
        return InvertedRFactor(route, r_factor_by_products(op));
    if (route == LeastSquaresRoute::qr)
        return InvertedRFactor(route, r_factor_by_qr(*op.entries(), b));
    if (route == LeastSquaresRoute::sketch)
        return InvertedRFactor(route,
                               r_factor_by_sketch(*op.entries(), b, plan.sketch_height(), random));
    if (plan.trial_rows() > 0 && !passes_a_trial<T>(*op.entries(), plan.trial_rows()))
        return std::nullopt;
    return r_factor_from_gram(op.gram_matrix(Action::gram));
}

template <class T>
InvertedRFactor<T> InvertedRFactor<T>::damped(const Weights& shrink,
                                              const Weights& diagonal) const {
    const Matrix<T> shrunk = copy_of(whole);
    scale_rows(shrunk.col_range(0, whole.rows).transposed(), shrink);
    return {route, with_diagonal<T>(shrunk, diagonal)};
}

template <class T> bool InvertedRFactor<T>::preconditions(double kept) const {
    if (route == LeastSquaresRoute::gram) return survives_squaring<T>(kept);
    return route == LeastSquaresRoute::qr || kept * eps<T> <= 0.001;
}

template <class T>
double InvertedRFactor<T>::condition_in(const Weights& units, ConstView<T> solver) const {
    if (solver.cols == 0) return HUGE_VAL;
    const Weights up = over_largest(units);
    const double least = up.empty() ? 1 : *std::min_element(up.begin(), up.end());
    return std::max(
        1.0, estimated_norm(r(), {}, up) * estimated_norm(solver, under_least(units)) / least);
}

template <class T>
RankVerdict<T>::RankVerdict(const InvertedRFactor<T>& r_factor, double rtol, const Weights& units)
    : rank(r_factor.whole.rows), sure(r_factor.preconditions(r_factor.condition)) {
    const double distortion = r_factor.route == LeastSquaresRoute::sketch ? sketch_margin : 1;
    if (std::isfinite(r_factor.condition) &&
        (rtol == 0 || estimate_margin * distortion * rtol *
                              (units.empty() ? r_factor.condition
                                             : r_factor.condition_in(units, r_factor.inverse)) <
                          1))
        return;
    // Squaring has cost the vectors too many digits to cut between them.
    if (!(sure = r_factor.route != LeastSquaresRoute::gram)) return;

    const Matrix<T> weighed = copy_of(r_factor.r());
    scale_rows(weighed.transposed(), over_largest(units));
    factors = svd<T>(weighed);
    const std::vector<double>& s = factors->s;
    const double cut = rtol * s[0];
    while (rank > 0 && (s[rank - 1] < cut || s[rank - 1] <= safe_min<T> * s[0])) --rank;
    const double kept = rank > 0 ? s[rank - 1] : 0;
    if (rank == weighed.cols) factors.reset();
    // A sketch has the matrix's own null vectors, but no other singular vector.
    if (r_factor.route == LeastSquaresRoute::sketch)
        sure = kept > distortion * cut && r_factor.preconditions(r_factor.norm / kept) &&
               drops_only_noise() && distortion * dropped() <= rtol;
}

#define RNLA_INSTANTIATE(T)                                                       \
    template double estimated_norm(ConstView<T>, const Weights&, const Weights&); \
    template struct InvertedRFactor<T>;                                           \
    template struct RankVerdict<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
