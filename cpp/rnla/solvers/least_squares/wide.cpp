// Fewer rows than columns. The x of least norm is Aᴴ·y, for (A·Aᴴ + damp²·I)·y = b: the normal
// equations of the tall Aᴴ. Where the rank is short, y keeps to the left vectors that count.
#include "rnla/factor/least_norm_qr.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/normalized.hpp"
#include "rnla/reductions/row_reduction.hpp"
#include "rnla/solvers/least_squares/certificate.hpp"
#include "rnla/solvers/least_squares/routes.hpp"

namespace rnla {
namespace {

template <class T> class WideSolver {
  public:
    WideSolver(const Operator<T>& a, const Operator<T>& scaled, const Transform& scaling,
               ConstView<T> b, const LeastSquaresOptions& options, Random& random)
        : options_(options), random_(random), adjoint_(a, Orientation::adjoint), system_{adjoint_},
          sides_(b),
          plan_(adjoint_.profile(), stored_entries(a), a.entries() ? b.cols : 0, options.route),
          iterations_(iterations_for(options)) {
        // The damping may be far above the norm.
        exponent_ = options.damp > 0 ? std::min(adjoint_.exponent(), -std::ilogb(options.damp))
                                     : adjoint_.exponent();
        shrink_ = std::ldexp(1.0, exponent_ - adjoint_.exponent()),
        damp_ = std::ldexp(options.damp, exponent_);
        if (options.damp > 0)
            system_.shrink.assign(a.rows(), shrink_), system_.diagonal.assign(a.rows(), damp_);
        for (Index j = 0; j < a.cols(); ++j)
            lengths_.push_back(scaling.weights[j] > 0 ? std::ldexp(scaling.divisors[j], exponent_) *
                                                            std::sqrt(double(a.rows()))
                                                      : 0);
        if (options.scales_columns) judge_rank(NormalizedOperator<T>(scaled, Orientation::adjoint));
        else judge_rank(adjoint_);
    }

    LeastSquaresAnswer<T> solve() {
        for (const LeastSquaresRoute route : plan_.routes()) {
            if (route == LeastSquaresRoute::qr && may_copy()) by_reflections();
            else if (!by_normal_equations(route)) continue;
            answer_.route = route;
            answer_.converged = measure() <= stable_error<T> + 4 * options_.entry_eps;
            if (answer_.converged || (options_.max_iterations && iterations_.spent())) break;
        }
        report();
        return std::move(answer_);
    }

  private:
    void judge_rank(const Operator<T>& op) {
        const LeastSquaresPlan plan(op.profile(), stored_entries(op), 0, options_.route);
        for (const LeastSquaresRoute route : plan.routes()) {
            const std::optional<InvertedRFactor<T>> r_factor =
                InvertedRFactor<T>::of(op, {}, route, plan, random_);
            if (!r_factor) continue;
            const RankVerdict<T> verdict(*r_factor, options_.rtol);
            if (!verdict.sure) continue;
            answer_.rank = verdict.rank;
            const double condition =
                verdict.factors ? verdict.factors->s[0] /
                                      verdict.factors->s[std::max<Index>(verdict.rank, 1) - 1]
                                : r_factor->condition;
            if (!system_.is_damped()) most_growth_ = condition * std::pow(eps<T>, -0.3);
            if (!system_.is_damped() && verdict.rank > 0) answer_.sensitivity = condition;
            const bool cuts =
                !options_.scales_columns || verdict.drops_only_noise() ||
                damp_ <= cut_with_damping<T>(options_.rtol, op.cols()) * least_positive(lengths_);
            if (verdict.factors && cuts)
                kept_ = copy_of(verdict.factors->v.col_range(0, verdict.rank));
            return;
        }
    }

    // A sparse matrix may be made dense for QR if that is small, or about as large as its R factor.
    bool may_copy() const {
        const double side = double(adjoint_.cols());
        return adjoint_.profile().can.copy_entries ||
               double(adjoint_.rows()) * side <= std::max(3e7, 4 * side * side);
    }
    bool is_graded() const { return 16 * least_positive(lengths_) < largest(lengths_); }
    bool is_cut() const { return kept_.rows > 0; }
    Matrix<T> expanded(Matrix<T> coordinates) const {
        return is_cut() ? product(kept_, coordinates) : std::move(coordinates);
    }
    Matrix<T> restricted(ConstView<T> block) const {
        return is_cut() ? product(kept_.adjoint(), block) : copy_of(block);
    }

    // On a copy of Aᴴ, over the damping.
    void by_reflections() {
        const Index n = adjoint_.rows(), r = is_cut() ? kept_.cols : adjoint_.cols();
        const Matrix<T> whole = Matrix<T>::zeros(n + (system_.is_damped() ? r : 0), r);
        if (is_cut()) adjoint_.multiply(Action::forward, kept_, whole.row_range(0, n));
        else if (const auto entries = adjoint_.entries())
            entries->write(0, 0, whole.row_range(0, n));
        else copy<T>(adjoint_.row_range(0, n), whole.row_range(0, n));
        scale(whole, Real<T>(shrink_));
        for (Index j = 0; j < whole.rows - n; ++j) whole(n + j, j) = Real<T>(damp_);
        auto [solution, factor] = least_norm_by_qr<T>(whole, restricted(sides_.b),
                                                      system_.is_damped() ? 0 : options_.entry_eps);
        answer_.x = copy_of(solution.row_range(0, n));
        slack_ = system_.is_damped() ? expanded(copy_of(solution.row_range(n, r))) : Matrix<T>();
        answer_.condition = InvertedRFactor<T>(LeastSquaresRoute::qr, std::move(factor)).condition;
    }

    // False if this route's R factor is too rough.
    bool by_normal_equations(LeastSquaresRoute route) {
        std::optional<InvertedRFactor<T>> r_factor =
            InvertedRFactor<T>::of(adjoint_, {}, route, plan_, random_);
        if (!r_factor) return false;
        if (system_.is_damped()) r_factor = r_factor->damped(system_.shrink, system_.diagonal);
        if (is_cut())
            r_factor.emplace(route,
                             r_factor_by_qr<T>({Panel::owning(product(r_factor->r(), kept_))}, {}));
        if (!r_factor->preconditions(answer_.condition = r_factor->condition)) return false;
        // The normal equations lose the square of the condition number in long columns.
        if (may_copy() && is_graded() && !survives_squaring<T>(answer_.condition)) return false;
        const Matrix<T> p = expanded(std::move(r_factor->inverse));

        answer_.x = Matrix<T>::zeros(adjoint_.rows(), sides_.b.cols, Order::by_rows);
        slack_ = Matrix<T>::zeros(adjoint_.cols(), sides_.b.cols);
        defect_ = copy_of(sides_.b);
        if (!std::isfinite(answer_.condition)) return true;
        const std::vector<double> sizes = column_norms<T>(product(p.adjoint(), defect_));
        double before = HUGE_VAL;
        for (Index round = 1; round <= most_refinement_rounds && !iterations_.spent(); ++round) {
            std::vector<double> targets = sizes;
            for (double& target : targets)
                target *= round == 1 ? std::min(eps<T> * answer_.condition, 1e-3) / 4 : eps<T> / 8;
            Matrix<T> y = system_.solve_normal(p, defect_, targets, iterations_);
            add_to<T>(answer_.x, system_.times(Action::forward, y));
            scale(y, Real<T>(damp_));
            add_to<T>(slack_, std::move(y));
            const double now = measure();
            if (round > 1 && (now <= eps<T> || now > before / 2)) break;
            before = now;
        }
        return true;
    }

    // Returns the largest defect that counts, relative to the terms that it is the sum of.
    double measure() {
        residual_ = system_.times(Action::adjoint, answer_.x);
        subtract<T>(sides_.b, residual_, residual_);
        defect_ = copy_of(residual_);
        if (system_.is_damped()) {
            const Matrix<T> term = copy_of(slack_);
            scale(term, Real<T>(damp_));
            subtract<T>(defect_, term, defect_);
        }
        const std::vector<double> defects = column_norms<T>(restricted(defect_)),
                                  sides = column_norms<T>(sides_.b),
                                  terms = weighed_norms<T>(
                                      answer_.x, options_.scales_columns ? lengths_ : Weights());
        double worst = 0;
        for (Index j = 0; j < defect_.cols; ++j)
            if (const double sum = std::min(terms[j], most_growth_ * sides[j]); defects[j] > 0)
                worst = std::max(worst,
                                 defects[j] / (sum * std::sqrt(double(defect_.rows)) + sides[j]));
        return worst;
    }

    // The estimate of certificate.hpp is at most ‖e‖ / ‖x‖ for the part e of the defect that x
    // could have fitted, and at most ‖Aᴴ·e‖ / ‖r‖ for any part.
    void report() {
        const Matrix<T> fitted = expanded(restricted(defect_)), rest = copy_of(defect_);
        subtract<T>(rest, fitted, rest);
        const Matrix<T> gradient = system_.times(Action::forward, residual_),
                        term = copy_of(answer_.x);
        scale(term, Real<T>(square(damp_)));
        subtract<T>(gradient, term, gradient);
        const std::vector<double> lengths = column_norms<T>(answer_.x),
                                  defects = column_norms<T>(fitted),
                                  slopes = column_norms<T>(gradient), rests = column_norms<T>(rest),
                                  others = column_norms<T>(system_.times(Action::forward, rest));
        answer_.residual_norms = column_norms<T>(residual_);
        for (Index j = 0; j < defect_.cols; ++j) {
            const double whole = std::hypot(answer_.residual_norms[j], damp_ * lengths[j]);
            const double parted = defects[j] / lengths[j] +
                                  std::min(others[j] / whole, rests[j] / lengths[j]),
                         error = slopes[j] > 0 ? std::fmin(parted, slopes[j] / whole) : 0;
            answer_.backward_errors.push_back(
                error > 0 ? std::min(error / (shrink_ * adjoint_.profile().magnitude), 1.0) : 0);
        }
        if (iterations_.done() == 0) iterations_.count(largest(answer_.backward_errors));
        answer_.iterations = iterations_.done();
        answer_.sensitivity = std::max(answer_.sensitivity, answer_.condition);
        sides_.restore(answer_, {1}, exponent_);
    }

    const LeastSquaresOptions& options_;
    Random& random_;
    NormalizedOperator<T> adjoint_;
    DampedSystem<T> system_;
    RightSides<T> sides_;
    LeastSquaresPlan plan_;
    Iterations iterations_;
    int exponent_;
    double shrink_, damp_;
    // Terms that are larger than b by more than this cancel for no good reason, and excuse nothing.
    double most_growth_ = HUGE_VAL;
    Weights lengths_;  // of the system's columns
    Matrix<T> kept_;   // the left vectors that count, if not all do
    LeastSquaresAnswer<T> answer_;
    Matrix<T> slack_, residual_, defect_;  // damp·y, b - A·x, and that less damp²·y
};

}  // namespace

template <class T>
LeastSquaresAnswer<T> wide_least_squares(const Operator<T>& a, const Operator<T>& scaled,
                                         const Transform& scaling, ConstView<T> b,
                                         const LeastSquaresOptions& options, Random& random) {
    if (a.profile().magnitude > 0)
        return WideSolver<T>(a, scaled, scaling, b, options, random).solve();
    LeastSquaresAnswer<T> zero;
    zero.x = Matrix<T>::zeros(a.cols(), b.cols);
    zero.residual_norms = column_norms(b), zero.backward_errors.resize(b.cols);
    zero.condition = HUGE_VAL, zero.converged = true;
    return zero;
}

#define RNLA_INSTANTIATE(T)                                                                   \
    template LeastSquaresAnswer<T> wide_least_squares(const Operator<T>&, const Operator<T>&, \
                                                      const Transform&, ConstView<T>,         \
                                                      const LeastSquaresOptions&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
