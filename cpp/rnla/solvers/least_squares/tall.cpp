// No more columns than rows. The unknowns are y = units·x, in which the damped columns have one
// length.
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/solvers/least_squares/certificate.hpp"
#include "rnla/solvers/least_squares/least_norm.hpp"
#include "rnla/solvers/least_squares/routes.hpp"

namespace rnla {
namespace {

template <class T> class TallAttempt {
  public:
    TallAttempt(const Operator<T>& op, InvertedRFactor<T> plain, Weights divisors,
                const LeastSquaresOptions& options)
        : options_(options), system_{op}, plain_(std::move(plain)), divisors_(std::move(divisors)) {
        choose_units();
        if (system_.is_damped()) damped_.emplace(plain_.damped(system_.shrink, system_.diagonal));
        verdict_.emplace(plain_, options.rtol, options.scales_columns ? Weights() : divisors_);
        rank_ = verdict_->rank;
        if (damped_ && options.scales_columns &&
            (verdict_->factors || plain_.route == LeastSquaresRoute::sketch)) {
            const bool is_short = verdict_->factors.has_value();
            if (is_short) note_null_vectors(*verdict_);
            verdict_.emplace(*damped_, is_short ? cut_with_damping<T>(options.rtol, op.cols()) : 0);
        }
    }

    bool is_sure() const { return verdict_->sure; }

    LeastSquaresAnswer<T> solve(const RightSides<T>& sides, Iterations& iterations) {
        const InvertedRFactor<T>& own = r_factor();
        LeastSquaresAnswer<T> answer;
        Matrix<T>& y = answer.x = first_solution(sides.b);
        Defects<T> defects(system_, sides.b, y);
        if (own.route != LeastSquaresRoute::qr) refine(sides.b, y, defects, iterations);
        if (verdict_->factors && options_.scales_columns && verdict_->rank > 0) {
            const LeastNorm<T> least_norm(own, *verdict_, units_,
                                          system_.is_damped() ? 0 : options_.entry_eps);
            answer.least_norm = least_norm.apply(y);
            least_norm.apply(cut_);
            defects = Defects<T>(system_, sides.b, y);
        }

        if (null_) {
            remove_null_parts(y);
            defects = Defects<T>(system_, sides.b, y);
        }

        const double size = frobenius_ / least_positive(units_);
        answer.backward_errors = defects.backward_errors(own, y, units_, eps<T> / 4 * size);
        for (double& error : answer.backward_errors)
            error = error > 0 ? std::min(error / size, 1.0) : 0;
        const double cut = 4 * verdict_->dropped() * own.norm / std::sqrt(double(sides.b.rows));
        answer.converged = largest(answer.backward_errors) <= stable_error<T> + cut;
        // Columns in small units must be right too, as they are after Householder QR.
        if (const double allowed = stable_error<T> * norm(own.r()); !verdict_->factors)
            answer.converged &= largest(defects.backward_errors(own, y, {}, allowed)) <= allowed;
        if (iterations.done() == 0) iterations.count(largest(answer.backward_errors));
        answer.residual_norms = defects.plain;
        answer.rank = rank_, answer.route = own.route;
        answer.condition = own.condition_in(units_, solver());
        answer.sensitivity = sensitivity(y, defects);
        sides.restore(answer, factors_);
        return answer;
    }

  private:
    const InvertedRFactor<T>& r_factor() const { return damped_ ? *damped_ : plain_; }
    // The P for which the system's columns times P are nearly orthonormal.
    ConstView<T> solver() const { return verdict_->factors ? cut_ : r_factor().inverse; }

    // Ridge regression leaves the null vectors of A out. Where the damping is slight, it would
    // bring them in by their rounding errors over damp².
    void note_null_vectors(RankVerdict<T>& verdict) {
        constexpr double slight = 1e3;
        const std::vector<double>& s = verdict.factors->s;
        const double noise = cut_with_damping<T>(options_.rtol, Index(s.size())) * s[0];
        verdict.rank =
            std::count_if(s.begin(), s.end(), [&](double value) { return value > noise; });
        if (damped_->condition <= slight || verdict.rank == 0 || verdict.rank == Index(s.size()) ||
            !verdict.drops_only_noise())
            return;
        // The part of b that they would seem to fit is residual.
        project_out<T>(verdict.factors->u.col_range(verdict.rank, Index(s.size()) - verdict.rank),
                       plain_.whole.col_range(plain_.whole.rows, plain_.c().cols));
        damped_.emplace(plain_.damped(system_.shrink, system_.diagonal));
        null_.emplace(std::move(verdict));
    }

    void remove_null_parts(View<T> y) const {
        const Matrix<T> undamped = copy_of(y);
        scale_rows(undamped, system_.shrink);
        if (!LeastNorm<T>(plain_, *null_, divisors_, 0).apply(undamped)) return;
        Weights back;
        for (const double shrink : system_.shrink) back.push_back(1 / shrink);
        scale_rows(undamped, back);
        if (all_finite<T>(undamped)) copy(undamped, y);
    }

    // The factor that A has in the system, beside the damping.
    double weight_of_a() const { return system_.is_damped() ? largest(system_.shrink) : 1; }

    // The first-order bound (Wedin 1973), for y and for x.
    double sensitivity(ConstView<T> y, const Defects<T>& defects) const {
        if (solver().cols == 0) return 1;
        const Weights down = under_least(units_);
        const double size = r_factor().norm, to_y = estimated_norm(solver()),
                     to_x = estimated_norm(solver(), down);
        const std::vector<double> ys = column_norms(y), xs = weighed_norms(y, down);
        double worst = 1;
        for (Index j = 0; j < y.cols; ++j)
            if (const double change = size * weight_of_a() * (ys[j] + to_y * defects.whole[j]);
                change > 0)
                worst = std::max({worst, change * to_y / ys[j], change * to_x / xs[j]});
        return worst;
    }

    void choose_units() {
        const double root = std::sqrt(double(system_.op.rows()));
        // The divisor of a zero column means nothing.
        const std::vector<double> sizes = column_norms(plain_.r());
        for (std::size_t j = 0; j < sizes.size(); ++j) divisors_[j] *= sizes[j] > 0;
        frobenius_ = norm_of(sizes, divisors_);
        const double usual = frobenius_ > 0 ? largest(divisors_) : 1;
        for (double& divisor : divisors_) {
            if (divisor == 0) divisor = usual;
            const double unit = std::hypot(divisor, options_.damp / root);
            units_.push_back(unit);
            factors_.push_back(options_.damp > 0 ? 1 / unit : Real<T>(1 / divisor));
            if (options_.damp > 0)
                system_.shrink.push_back(divisor / unit),
                    system_.diagonal.push_back(options_.damp / unit);
        }
    }

    Matrix<T> first_solution(ConstView<T> b) {
        const InvertedRFactor<T>& own = r_factor();
        if (own.route == LeastSquaresRoute::gram)
            return product(own.inverse,
                           product(own.inverse.adjoint(), system_.times(Action::adjoint, b)));
        if (!verdict_->factors) {
            Matrix<T> y = copy_of(own.c());
            back_substitute<T>(own.r(), y);
            return y;
        }
        // An rtol of the user's has cut the values of A itself, which are damped afterwards.
        const bool raw = !options_.scales_columns;
        const SVD<T>& factors = *verdict_->factors;
        const double unit = raw ? largest(divisors_) / largest(units_) : 1,
                     damp = raw ? options_.damp / largest(units_) : 0;
        Weights inverses, filter;
        for (Index j = 0; j < verdict_->rank; ++j) {
            inverses.push_back(1 / std::hypot(unit * factors.s[j], damp));
            filter.push_back(unit * factors.s[j] * inverses[j]);
        }
        cut_ = copy_of(factors.v.col_range(0, verdict_->rank));
        scale_rows(cut_.transposed(), inverses);
        if (raw) scale_rows(cut_, over_largest(units_));
        const Matrix<T> coordinates =
            product(factors.u.col_range(0, verdict_->rank).adjoint(), (raw ? plain_ : own).c());
        scale_rows(coordinates, filter);
        return product(cut_, coordinates);
    }

    // Rounding puts about eps·condition·‖r‖ into each round's right side, so the first aims no
    // lower.
    void refine(ConstView<T> b, View<T> y, Defects<T>& defects, Iterations& iterations) const {
        const InvertedRFactor<T>& own = r_factor();
        const Index least_rounds = own.route == LeastSquaresRoute::sketch ? 2 : 1;
        const double aim = eps<T> * own.norm * weight_of_a(),
                     noise = own.norm * estimated_norm(solver()) / std::sqrt(double(b.rows));
        std::vector<double> before(b.cols, HUGE_VAL);
        for (Index round = 1; round <= most_refinement_rounds && !iterations.spent(); ++round) {
            std::vector<double> targets = column_norms<T>(y);
            for (Index j = 0; j < b.cols; ++j)
                targets[j] = eps<T> / 8 *
                             (own.norm * targets[j] + weight_of_a() * defects.whole[j] *
                                                          (round < least_rounds ? 1 + noise : 1));
            add_to(y, system_.solve_normal(solver(), defects.gradient, targets, iterations));
            defects = Defects<T>(system_, b, y);
            if (round < least_rounds) continue;
            const std::vector<double> errors = defects.backward_errors(own, y, {}, aim);
            bool gains = false;
            for (Index j = 0; j < b.cols; ++j)
                gains |=
                    errors[j] > aim + verdict_->dropped() * own.norm && errors[j] < before[j] / 2;
            if (!gains) return;
            before = errors;
        }
    }

    const LeastSquaresOptions& options_;
    DampedSystem<T> system_;
    InvertedRFactor<T> plain_;
    std::optional<InvertedRFactor<T>> damped_;
    std::optional<RankVerdict<T>> verdict_, null_;
    Index rank_;
    Weights divisors_, units_, factors_;
    double frobenius_;
    Matrix<T> cut_;
};

}  // namespace

template <class T>
std::optional<LeastSquaresAnswer<T>> tall_least_squares(const Operator<T>& scaled,
                                                        std::vector<double> divisors,
                                                        ConstView<T> b,
                                                        const LeastSquaresOptions& options,
                                                        Random& random) {
    const RightSides<T> sides(b);
    const LeastSquaresPlan plan(scaled.profile(), stored_entries(scaled), b.cols, options.route);
    Iterations iterations = iterations_for(options);
    for (const LeastSquaresRoute route : plan.routes()) {
        std::optional<InvertedRFactor<T>> r_factor =
            InvertedRFactor<T>::of(scaled, sides.b, route, plan, random);
        if (!r_factor) continue;
        TallAttempt<T> attempt(scaled, std::move(*r_factor), divisors, options);
        if (!attempt.is_sure()) continue;
        LeastSquaresAnswer<T> answer = attempt.solve(sides, iterations);
        answer.iterations = iterations.done();
        if (answer.converged || route == LeastSquaresRoute::qr ||
            (options.max_iterations && iterations.spent()))
            return answer;
    }
    return std::nullopt;
}

#define RNLA_INSTANTIATE(T)                                                                \
    template std::optional<LeastSquaresAnswer<T>> tall_least_squares(                      \
        const Operator<T>&, std::vector<double>, ConstView<T>, const LeastSquaresOptions&, \
        Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
