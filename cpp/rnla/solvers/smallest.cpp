#include "rnla/solvers/smallest.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/solvers/eigenpairs/plan.hpp"
#include "rnla/solvers/pencil_pairs.hpp"
#include "rnla/solvers/smallest/gram_inverse.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// In units of eps·s1: δ, and the value under which A·v says nothing of u.
constexpr double delta_eps = 32, null_eps = 100;
constexpr double clear_of_squaring = 1e5;  // in units of eps·s1²

template <class T> FunctionOperator<T> gram_operator(const Operator<T>& a) {
    Profile profile = Profile::plain<T>(a.cols(), a.cols());
    profile.cost = a.profile().cost, profile.cost.column *= 2;
    return {profile, [&a](ConstView<T> x, View<T> y) { a.multiply(Action::gram, x, y); }};
}

// For a tall operator with a norm near 1.
template <class T> class SmallestRun {
  public:
    SmallestRun(const Operator<T>& a, const EigenOptions& options, const FactorMeans& means,
                Random& random)
        : a_(a), gram_op_(gram_operator(a)), gram_(gram_op_, gram_forms(a), "AᴴA"),
          pencil_(gram_, nullptr, means), inverter_(pencil_, means), means_(means), random_(random),
          options_(options), tol_(options.tol), s1_(std::sqrt(gram_.norm())) {
        // This keeps the values within tol. The dense eigensolver would take a long block.
        options_.which = Which::smallest, options_.tol /= 4, options_.may_be_direct = false;
    }

    double s1() const { return s1_; }

    Approximation<T> solve() {
        const Index k = options_.count;
        if (s1_ == 0) return refined(Matrix<T>::identity(a_.cols(), k), {}, true);
        if (gram_.forms.sparse) {
            Approximation<T> first = by_squares();
            if (first.converged || first.capped) return first;
            inverter_.release();
        }
        const double delta = delta_eps * eps<T> * s1_;
        if (!prefers_qr<T>(a_.profile(), inverter_.direct().sparse_size(), means_.memory))
            return with(inverse_by_lu(plain_forms(a_).sparse(), delta, means_), delta);
        if (a_.cols() > usual_columns(k)) return with(inverse_by_qr(a_, delta), delta);
        return by_full_svd();
    }

  private:
    Approximation<T> by_full_svd() const {
        const SVD<T> all = svd<T>(a_.to_matrix(false));
        const Index k = options_.count, first = a_.cols() - k;
        Approximation<T> result;
        result.factors = {copy_of<T>(all.u.col_range(first, k)),
                          copy_of<T>(all.v.col_range(first, k)),
                          {all.s.begin() + first, all.s.end()}};
        return judge(result, all.converged), std::move(result);
    }

    Approximation<T> by_squares() {
        EigenAnswer<T> pairs = pairs_at_an_end(pencil_, inverter_, options_, random_);
        done_ = pairs.iterations;
        const bool is_clear = pairs.pairs.values.back() > clear_of_squaring * eps<T> * square(s1_);
        const BlockMap<T> solve = [this](ConstView<T> b) { return solve_with_squares(b); };
        const BlockMap<T> left = [&](ConstView<T> b) {
            return a_.apply(Action::forward, solve(b));
        };
        return refined(std::move(pairs.vectors), {solve, left}, pairs.converged && is_clear);
    }

    // Where Lanczos has done without factors, so can conjugate gradients.
    Matrix<T> solve_with_squares(ConstView<T> b) {
        constexpr double gain = 1e-5;
        const Index steps = 2 * done_ + 100;
        const double time = double(steps * b.cols) * gram_op_.profile().cost.column;
        if (inverter_.has_factored() || inverter_.direct().forecast(time, time).factoring < time)
            return inverter_.at(0).solve(b);
        const BlockMap<T> times = [&](ConstView<T> x) {
            Matrix<T> y = copy_of(x, Order::by_rows);
            scale<T>(y, eps<T> * square(s1_)), add_to<T>(y, a_.apply(Action::gram, x));
            return y;
        };
        std::vector<double> targets = column_norms(b);
        for (double& target : targets) target *= gain;
        Iterations iterations(iteration_cap(options_), {}, done_);
        return conjugate_gradients(times, b, targets, steps, iterations, 0);
    }

    Approximation<T> with(const GramInverse<T>& inverse, double delta) {
        const ShiftedInverse<T> shifted{0, inverse.solve, inverse.column_cost,
                                        Weights(a_.cols(), square(delta))};
        EigenAnswer<T> pairs = nearest_with(pencil_, shifted, options_, random_, done_);
        done_ = pairs.iterations;
        return refined(std::move(pairs.vectors), inverse, pairs.converged);
    }

    // The Ritz triplets in the span of V. Rounding in A·v costs u errors of eps·s1/s, and a null
    // vector has no u at all. So what Aᴴ·u has outside that span is taken out of u, by least
    // squares. If that is not enough, V first takes a step of inverse iteration, as a correction.
    Approximation<T> refined(Matrix<T> v, const GramInverse<T>& inverse, bool leading) {
        constexpr int most_rounds = 3, most_corrections = 5;
        const auto outside = [&](Matrix<T> block) {
            return project_out<T>(v, block), project_out<T>(v, block), std::move(block);
        };
        Approximation<T> result;
        SVD<T>& factors = result.factors;
        for (int round = 0; round < most_rounds; ++round) {
            if (round > 0) {
                const Matrix<T> image = a_.apply(Action::adjoint, a_.apply(Action::forward, v));
                subtract<T>(v, outside(inverse.solve(outside(copy_of<T>(image)))), v);
                orthonormalize<T>(v);
            }
            factors = ritz_triplets(a_, copy_of<T>(v, Order::by_rows));
            const Index k = v.cols,
                        clear = std::count_if(factors.s.begin(), factors.s.end(), [&](double s) {
                            return s > null_eps * eps<T> * s1_;
                        });
            // Ritz values are upper bounds, so none is skipped if all are rounding errors.
            leading = leading || clear == 0;
            if (judge(result, leading) || (done_ >= iteration_cap(options_) && !leading)) break;
            if (!leading && round + 1 < most_rounds) continue;
            const View<T> own = factors.u.col_range(0, clear),
                          null = factors.u.col_range(clear, k - clear);
            random_.fill_uniform(null);
            extend_basis<T>(own, null, random_);
            double before = HUGE_VAL;
            for (int step = 0; step < most_corrections && leading; ++step) {
                subtract<T>(factors.u, inverse.left(outside(a_.apply(Action::adjoint, factors.u))),
                            factors.u);
                orthonormalize<T>(own), extend_basis<T>(own, null, random_);
                if (judge(result, true) || 4 * largest(result.residuals) > before) break;
                before = largest(result.residuals);
            }
            if (judge(result, leading)) break;
        }
        return result;
    }

    // Measures both residuals, and gives whether they have converged.
    bool judge(Approximation<T>& result, bool leading) const {
        SVD<T>& factors = result.factors;
        result.residuals = measure_residuals<T>(factors, a_.apply(Action::adjoint, factors.u));
        factors.transpose();
        const std::vector<double> others =
            measure_residuals<T>(factors, a_.apply(Action::forward, factors.u));
        factors.transpose();
        for (std::size_t j = 0; j < others.size(); ++j)
            result.residuals[j] = std::max(result.residuals[j], others[j]);
        const Certificate rule({factors.rank(), tol_}, {eps<T>}, Form::unsquared, s1_);
        result.relative_residual = rule.error(result.ritz_values());
        result.iterations = done_, result.capped = done_ >= iteration_cap(options_);
        return result.converged = leading && rule.excess(result.ritz_values()) <= 1;
    }

    const Operator<T>& a_;
    const FunctionOperator<T> gram_op_;
    const HermitianMatrix<T> gram_;
    const Pencil<T> pencil_;
    Inverter<T> inverter_;
    const FactorMeans& means_;
    Random& random_;
    EigenOptions options_;  // for AᴴA
    const double tol_, s1_;
    Index done_ = 0;
};

}  // namespace

template <class T>
Approximation<T> smallest_triplets(Source& a, const EigenOptions& options, const FactorMeans& means,
                                   Random& random) {
    using D = Double<T>;
    const OperatorPtr<D> opened = a.open<D>();
    const NormalizedOperator<D> op(*opened, tall_orientation(opened->profile()));
    SmallestRun<D> run(op, options, means, random);
    Approximation<D> result = run.solve();
    if constexpr (!std::is_same_v<T, D>)
        for (double& residual : result.residuals)
            residual = std::hypot(residual, eps<T> / 2 * run.s1());
    result.restore(op);
    if (result.factors.s[0] > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
    if constexpr (std::is_same_v<T, D>) return result;
    else return in_precision_of<T>(std::move(result));
}

#define RNLA_INSTANTIATE(T)                                                      \
    template Approximation<T> smallest_triplets<T>(Source&, const EigenOptions&, \
                                                   const FactorMeans&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
