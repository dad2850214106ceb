#include "rnla/solvers/truncated/deflation.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/certificates/graded.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/deflated.hpp"
#include "rnla/solvers/truncated/routes.hpp"
#include "rnla/subspace/noise_directions.hpp"

namespace rnla {
namespace {

// What is left of `basis` in the end is subnormal, and would pass for a value of A.
template <class T> void project_out_wholly(ConstView<T> basis, View<T> block) {
    project_out_deeply(basis, block, 0);
    for (Index j = 0; j < block.cols; ++j)
        for (Index i = 0; i < block.rows; ++i)
            if (T& entry = block(i, j); std::abs(std::real(entry)) + std::abs(std::imag(entry)) <
                                        std::numeric_limits<Real<T>>::min())
                entry = T(0);
}

template <class T> class DeflationRun {
  public:
    DeflationRun(const Operator<T>& op, Matrix<T> v, const TruncatedOptions& options,
                 Random& random, Iterations& iterations)
        : op_(op), options_(options), random_(random), iterations_(iterations), k_(options.rank),
          certificate_(op.profile().rounding, k_, options.tol), space_(op, std::move(v)) {}

    Approximation<T> solve(bool leading) {
        // The errors in V would pass for the rounding level of A itself.
        if (!leading && certificate_.is_under_floor(space_.errors().values)) {
            if (iterations_.spent()) return verdict(false);
            step();
        }
        const bool whole = k_ == op_.profile().short_side();
        if (leading || whole) {
            refine();
            if (whole ? !has_loud_noise(space_.factors(), space_.column_norms()) : excess() <= 1)
                return verdict(true);
        }
        for (Index round = 0; round < most_rounds; ++round) {
            iterate([&] { return certificate_.dominant_excess(space_.errors()); });
            if (iterations_.spent()) break;
            const Index dominant = certificate_.count_dominant(space_.errors());
            const double least = dominant == 0 ? HUGE_VAL : space_.factors().s[dominant - 1];
            const Rest rest = find_rest(space_.refined_basis(dominant));
            // The last value was only an estimate, so too many may have been taken out, or too few.
            const bool again =
                rest.last > least ||
                (!rest.accurate && certificate_.count_dominant(space_.errors()) > dominant);
            if (again && !whole) continue;
            refine();
            if (!noise_displaces_a_value()) return verdict(whole || rest.leading);
        }
        return verdict(false);
    }

  private:
    // One is the rule. Rounding noise can make the estimates go back and forth.
    static constexpr Index most_rounds = 12;
    static constexpr Index probe_count = 4;  // random vectors that measure what deflation leaves
    static constexpr Index most_suspects = 128;  // columns searched for dependence, one at a time

    struct Rest {
        bool leading, accurate;
        double last = 0;  // the least value found
    };

    void step() {
        space_.step();
        iterations_.count(certificate_.error(space_.errors()));
    }

    // The first steps also correct the values that the excess is judged by, so they need not gain.
    void iterate(const std::function<double()>& excess) {
        constexpr Index free_steps = 2;
        constexpr double least_gain = 1.5;  // there is no other method to fall back on
        double before = HUGE_VAL;
        for (Index done = 0; !iterations_.spent(); ++done) {
            const double now = excess();
            if (now <= 1 || (done >= free_steps && !(now < before / least_gain))) return;
            before = now;
            step();
        }
    }

    void refine() {
        iterate([&] { return excess(); });
    }

    // Its entries have unit variance, shared between the columns.
    Matrix<T> random_block() const {
        Matrix<T> block = gaussian_block<T>(op_.cols(), probe_count, random_);
        scale(block, Real<T>(1 / std::sqrt(double(block.cols))));
        return block;
    }

    double level_of(ConstView<T> block) const {
        return norm_of(rounding_levels(block, space_.column_norms()));
    }

    // Of the directions outside the basis.
    double other_level() const {
        const Matrix<T> others = random_block();
        space_.project_out_basis(others);
        return level_of(others);
    }

    double excess() const { return certificate_.excess(space_.errors(), other_level()); }

    // Whether the rounding of dependent columns passes for a value that outweighs some column, or
    // for a part of one. Its vector then cancels, or the short columns do not bear the value out.
    bool noise_displaces_a_value() const {
        const GradedErrors& errors = space_.errors();
        const double shortest = least_positive(space_.column_norms());
        for (Index i = 0; i < k_; ++i)
            if (const double s = errors.values[i];
                (s > shortest && is_rounding_noise(s, errors.levels[i], eps<T>)) ||
                space_.short_residual(i) > std::max(options_.tol, 1e-3) * s)
                return true;
        return false;
    }

    // The long columns that the dominant vectors do not account for, longest first.
    std::vector<Index> suspects(ConstView<T> dominant) const {
        const std::vector<double>&lengths = space_.column_norms(), components = row_norms(dominant);
        if (!Grading(lengths, k_).is_there()) return {};
        std::vector<Index> columns = descending_order(lengths);
        columns.resize(std::min(columns_in_play(k_), op_.profile().short_side()));
        // Noise that is under all that is sought does less harm than taking it out would.
        const double sought = std::max(space_.factors().s[k_ - 1], least_positive(lengths));
        const auto innocent = [&](Index j) {
            return components[j] > 0.99 || !is_rounding_noise(sought, lengths[j], eps<T>);
        };
        columns.erase(std::remove_if(columns.begin(), columns.end(), innocent), columns.end());
        columns.resize(std::min(Index(columns.size()), most_suspects));
        return columns;
    }

    // Of what is left of A, in the Frobenius norm: its size, its terms' size, and its products'
    // error.
    struct Probed {
        double size, level, error;
    };

    Probed probe(ConstView<T> removed) const {
        const Matrix<T> probes = random_block(), difference(probes.rows, 1);
        project_out_wholly(removed, probes);
        // An operator may round more than its terms explain, which shows as a want of linearity.
        subtract(probes.col_range(0, 1), probes.col_range(1, 1), difference);
        const Matrix<T> images = op_.apply(Action::forward, side_by_side<T>(probes, difference));
        const View<T> defect = images.col_range(probes.cols, 1);
        subtract(images.col_range(0, 1), defect, defect);
        subtract(defect, images.col_range(1, 1), defect);
        const double level = level_of(probes);
        return {norm(images.col_range(0, probes.cols)), level,
                std::max(eps<T> * level, norm(defect))};
    }

    // Replaces all but the dominant triplets with the best in what those leave of A.
    Rest find_rest(const Matrix<T>& dominant) {
        const Matrix<T> noise = noise_directions<T>(op_, dominant, suspects(dominant),
                                                    space_.column_norms()),
                        removed = side_by_side<T>(dominant, noise);
        const Index count = std::min(k_ - dominant.cols, op_.cols() - removed.cols);
        const auto [size, level, error] = probe(removed);

        Rest rest{is_within_range<T>(size, space_.factors().s[0]), true};
        Matrix<T> found = copy_of(space_.factors().v.col_range(k_ - count, count));
        if (count > 0 && rest.leading && !is_rounding_noise(size, level, eps<T>)) {
            TruncatedOptions options = options_;
            options.rank = count, options.left_vectors = true, options.start = {};
            // Residuals under the products' own errors would take long, and gain nothing.
            options.tol = std::max(options.tol, std::min(4 * (error / size), 1e-3));
            // Lanczos on AᴴA stalls on values that are hardly above the error for a unit vector.
            options.may_square =
                100 * error < std::sqrt(double(op_.cols())) * space_.factors().s[k_ - 1];
            Outcome<T> outcome = take_routes(DeflatedOperator<T>(op_, removed, size, level),
                                             options, IfDominated::go_on, random_, iterations_);
            rest = {outcome.leading,
                    outcome.leading && GradedCertificate({eps<T>}, count, options.tol)
                                           .is_relatively_accurate(outcome.ritz_values()),
                    outcome.factors.s[count - 1]};
            found = std::move(outcome.factors.v);
        }
        // The vectors of zero values may lie anywhere.
        extend_basis<T>(removed, found, random_);
        project_out_wholly(removed, found);
        space_ = GradedIteration<T>(op_, side_by_side<T>(dominant, found), copy_of(noise),
                                    k_ - dominant.cols - count);
        return rest;
    }

    // Where columns depend on each other, no more is promised than their rounding errors allow.
    double dependent_level() const {
        const GradedErrors& errors = space_.errors();
        double level = space_.excluded().cols > 0 ? level_of(space_.excluded()) : 0;
        for (Index i = 0; i < k_; ++i)
            if (is_rounding_noise(errors.values[i], errors.levels[i], eps<T>))
                level = std::max(level, errors.levels[i]);
        return level;
    }

    // A value out of range is only rounding noise, unless some column is as short.
    bool is_in_range() const {
        const std::vector<double>&s = space_.errors().values, &lengths = space_.column_norms();
        return (s[k_ - 1] > 0 && is_within_range<T>(s[k_ - 1], s[0])) ||
               std::all_of(lengths.begin(), lengths.end(),
                           [&](double length) { return is_within_range<T>(length / 1000, s[0]); });
    }

    Approximation<T> verdict(bool leading) {
        const bool in_range = is_in_range();
        const bool met =
            in_range &&
            certificate_.is_met(space_.errors(), std::max(other_level(), dependent_level()));
        Approximation<T> result{space_.release(), {}};
        if (!met) result.relative_residual = in_range ? certificate_.error(space_.errors()) : 1;
        const Certificate ordinary({k_, options_.tol}, op_.profile().rounding, Form::unsquared);
        result.residuals = ordinary.true_residuals(result.ritz_values(), Form::unsquared);
        result.converged = leading && met && result.factors.converged &&
                           ordinary.excess(result.ritz_values()) <= 1;
        return result;
    }

    const Operator<T>& op_;
    const TruncatedOptions& options_;
    Random& random_;
    Iterations& iterations_;
    const Index k_;
    const GradedCertificate certificate_;
    GradedIteration<T> space_;
};

}  // namespace

template <class T>
Approximation<T> solve_by_deflation(const Operator<T>& base, Orientation orientation, Matrix<T> v,
                                    bool leading, const TruncatedOptions& options, Random& random,
                                    Iterations& iterations) {
    const NormalizedOperator<T> op(base, orientation, Scaling::only_up);
    Approximation<T> result =
        DeflationRun<T>(op, std::move(v), options, random, iterations).solve(leading);
    op.restore(result.factors, result.residuals);
    return result;
}

#define RNLA_INSTANTIATE(T)                                                                        \
    template Approximation<T> solve_by_deflation(const Operator<T>&, Orientation, Matrix<T>, bool, \
                                                 const TruncatedOptions&, Random&, Iterations&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
