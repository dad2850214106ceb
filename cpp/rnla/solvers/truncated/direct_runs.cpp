// The attempts that read A once.
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/gram.hpp"
#include "rnla/solvers/truncated/grading.hpp"
#include "rnla/solvers/truncated/gram_certificate.hpp"
#include "rnla/solvers/truncated/run.hpp"
#include "rnla/subspace/gram_route.hpp"

namespace rnla {
namespace {

template <class T>
Outcome<T> from_swamped_gram(const TruncatedRun<T>& run, ConstView<T> gram, SVD<T> right) {
    auto graded = run.show_grading(right.v, right.s)
                      ? graded_svd_from_gram<T>(gram, right.v, run.plan.graded_gram_order())
                      : std::nullopt;
    // The squares were summed before they were scaled, and may have underflowed.
    const double least = std::ldexp(
        4 * std::sqrt(double(run.op.rows()) * double(std::numeric_limits<Real<T>>::min())),
        std::max(run.op.exponent(), 0));
    if (!graded || graded->s[run.k - 1] < least) return run.swamped(std::move(right), false);
    if (graded->converged && run.may_omit_u())
        if (auto triplets =
                certify_on_gram<T>(run.op, gram, *graded, run.tol, Scale::of_each_value)) {
            Outcome<T> outcome = run.passed(std::move(*triplets));
            outcome.relative = true;
            return outcome;
        }
    return run.swamped(std::move(*graded), true);
}

// Where passes dominate, one of them both forms U and measures the residuals. U may also stay
// remote, unformed, if the Gram matrix gives those as well as a pass would.
template <class T, class Entry>
Outcome<T> in_one_pass(const TruncatedRun<T>& run, ConstView<Entry> gram, Matrix<T> v,
                       const std::vector<double>& values, bool leading) {
    if (!run.op.profile().can.share_long_vectors &&
        has_negligible_errors<T, Entry>(run.op, gram, v, values, 0)) {
        Triplets<T> triplets{ritz_triplets(run.op, std::move(v)), {}};
        const Matrix<Entry> vectors = converted<Entry, T>(triplets.factors.v),
                            defects = product(gram, vectors);
        project_out<Entry>(vectors, defects), project_out<Entry>(vectors, defects);
        triplets.residuals = residuals_of<Entry>(defects, triplets.factors.s);
        return run.certified(std::move(triplets), 0, leading, true);
    }
    return run.certified(measured_triplets<T>(run.op, v), 0, leading, true);
}

// `iterated` vectors have residuals of their own. Those of the eigensolver have only rounding
// errors.
template <class T>
Outcome<T> with_left_vectors(const TruncatedRun<T>& run, ConstView<T> gram, SVD<T> right,
                             bool iterated) {
    const bool trusted = has_negligible_errors<T, T>(run.op, gram, right.v, right.s, run.tol),
               leading = !run.certificate().may_mask_a_value(right.s);
    if (run.op.profile().cost.passes_dominate &&
        !(trusted && run.certificate().trusts_estimates(right.s)))
        return in_one_pass<T, T>(run, gram, std::move(right.v), right.s, leading);
    const Matrix<T> defects =
        iterated ? defects_of<T>(product(gram, right.v), right.v, right.s) : Matrix<T>();
    Matrix<T> rotation;
    Triplets<T> triplets{ritz_triplets(run.op, std::move(right.v), &rotation), {}};
    if (trusted)
        triplets.residuals = iterated
                                 ? residuals_of<T>(product(defects, rotation), triplets.factors.s)
                                 : std::vector<double>(run.k);
    return run.certified(std::move(triplets), 0, leading);
}

template <class T>
Outcome<T> from_gram(const TruncatedRun<T>& run, ConstView<T> gram, Random& random,
                     bool may_form_u) {
    const GramOperator<T> squared(gram);
    std::optional<SVD<T>> found;
    if (const auto plan = run.plan.lanczos_on_gram(squared.profile().cost))
        found =
            lanczos_on_gram(squared, run.k, plan->width, plan->restarts, run.certificate(), random);
    const bool iterated = found && !run.are_unclear(found->s);
    SVD<T> right = iterated ? std::move(*found) : right_vectors_from_gram<T>(gram, run.k);

    if (!run.is_turned() && run.are_swamped(right.v, right.s, Sides::one))
        return from_swamped_gram(run, gram, std::move(right));
    if (run.may_omit_u() && !run.are_unclear(right.s))
        if (auto triplets = certify_on_gram<T>(run.op, gram, right, run.tol, Scale::of_the_largest))
            return run.passed(std::move(*triplets));
    if (!may_form_u ||
        (!run.iterations.spent() && run.plan.starts_afresh(right.s, run.are_unclear(right.s))))
        return run.unsettled(std::move(right));
    return with_left_vectors(run, gram, std::move(right), iterated);
}

// Squaring in double costs a value less than eps·s1 of the entries' type, as a full SVD would.
template <class T>
Outcome<T> from_widened_gram(const TruncatedRun<T>& run, ConstView<Double<T>> gram,
                             bool may_be_rough) {
    using D = Double<T>;
    SVD<D> found = right_vectors_from_gram<D>(gram, run.k);
    SVD<T> right{{}, converted<T, D>(found.v), {found.s.begin(), found.s.begin() + run.k}};
    // Then it costs each no more than its own rounding.
    const bool sharp = eps<D> * square(right.s[0]) < eps<T> * square(right.s.back());
    if (!sharp && !may_be_rough) return run.unsettled(std::move(right));
    if (!run.is_turned() && !(sharp && run.may_omit_u()) &&
        run.are_swamped(right.v, right.s, Sides::two))
        return run.swamped(std::move(right), sharp);
    if (!run.may_omit_u() && run.op.profile().cost.passes_dominate)
        return in_one_pass<T, D>(run, gram, std::move(right.v), right.s, true);
    if (!run.may_omit_u())
        return run.certified({ritz_triplets(run.op, std::move(right.v)), {}}, 0, true);
    std::vector<double> residuals =
        run.certificate().true_residuals({right.s, std::vector<double>(run.k)}, true);
    Outcome<T> outcome = run.passed({std::move(right), std::move(residuals)});
    outcome.relative = sharp;
    outcome.error =
        error_from_values(outcome.factors.s, norm(column_view(found.s.data(), gram.cols)));
    outcome.error_eps = eps<D> * double(gram.cols);
    return outcome;
}

// Squaring would blur the values of zero columns, which need no finding. `solve` is told whether
// it has the whole problem.
template <class T, class Solve>
Outcome<T> with_zero_columns_apart(const TruncatedRun<T>& run, ConstView<T> gram, Random& random,
                                   const Solve& solve) {
    const std::vector<Index> zeros =
        run.may_omit_u() ? zero_columns<T>(run.op, gram, run.k, random) : std::vector<Index>();
    TruncatedRun<T> others = run;
    others.k = gram.cols - Index(zeros.size());
    if (0 < others.k && others.k < run.k)
        if (Outcome<T> outcome = solve(others, false); *outcome.converged) {
            append_zero_columns(outcome, zeros, run.k);
            outcome.relative = true, outcome.zero_columns = run.k - others.k;
            return outcome;
        }
    return solve(run, true);
}

}  // namespace

template <class T> Outcome<T> by_gram_route(const TruncatedRun<T>& run, Random& random) {
    run.iterations.count(0);
    const Matrix<T> gram = run.op.gram_matrix(Action::gram);
    return with_zero_columns_apart<T>(run, gram, random,
                                      [&](const TruncatedRun<T>& part, bool whole) {
                                          return from_gram<T>(part, gram, random, whole);
                                      });
}

template <class T> Outcome<T> by_widened_gram(const TruncatedRun<T>& run, Random& random) {
    if constexpr (std::is_same_v<T, Double<T>>) {
        return by_gram_route(run, random);
    } else {
        run.iterations.count(0);
        const Matrix<Double<T>> gram = run.op.widened_gram(Action::gram);
        return with_zero_columns_apart<T>(run, converted<T, Double<T>>(gram), random,
                                          [&](const TruncatedRun<T>& part, bool whole) {
                                              return from_widened_gram<T>(part, gram, whole);
                                          });
    }
}

template <class T> Outcome<T> by_whole_svd(TruncatedRun<T> run) {
    run.iterations.count(0);
    const Index k = run.k;
    const auto certified = [&](SVD<T> factors) {
        Outcome<T> outcome = run.certified({std::move(factors), std::vector<double>(k)}, 0, true);
        outcome.leading &= !(outcome.swamped && run.is_turned());
        return outcome;
    };
    Matrix<T> a = run.op.materialize_unscaled();
    if (!has_graded_columns<T>(a)) {
        scale_by_power_of_two(a, run.op.exponent());
        return certified(leading_svd<T>(a, k));
    }
    // Scaling A down first could flush its short columns to zero.
    auto [factors, noisy] = graded_svd<T>(a, k);
    a = {};
    const bool in_range = is_within_range<T>(factors.s[k - 1], factors.s[0]);
    for (double& value : factors.s) value = std::ldexp(value, run.op.exponent());
    if (noisy && !run.is_turned() && run.on_swamping == OnSwamping::stop)
        return run.swamped(std::move(factors), false);
    // Turned, it has served the rows of A.
    const bool relative =
        in_range && run.op.profile().rounding.bounded &&
        (!run.is_turned() || grading_of<T>(factors.u, factors.s)
                                 .yields_to(grading_of<T>(factors.v, factors.s), factors.s[k - 1]));
    if (relative) run.on_swamping = OnSwamping::go_on;
    Outcome<T> outcome = certified(std::move(factors));
    outcome.relative = relative;
    return outcome;
}

#define RNLA_INSTANTIATE(T)                                               \
    template Outcome<T> by_gram_route(const TruncatedRun<T>&, Random&);   \
    template Outcome<T> by_widened_gram(const TruncatedRun<T>&, Random&); \
    template Outcome<T> by_whole_svd(TruncatedRun<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
