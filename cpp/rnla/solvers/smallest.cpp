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

// In units of s1: the value under which A·v says nothing of u, and that which squaring leaves
// clear.
constexpr double null_value = 100 * eps<double>, clear_of_squaring = 5e-6;
// Beside a null vector, an inverse has errors of (eps·s1/δ)². So the least δ is kept for where all
// the wanted values are tiny.
constexpr double usual_delta = 1e-9, clear_of_delta = 100 * usual_delta,
                 least_delta = 32 * eps<double>;

template <class T> FunctionOperator<T> gram_operator(const Operator<T>& a) {
    Profile profile = Profile::plain<T>(a.cols(), a.cols());
    profile.cost = a.profile().cost;  // both products take one pass
    return {profile, [&a](ConstView<T> x, View<T> y) { a.multiply(Action::gram, x, y); }};
}

// Tall. A square matrix has the choice, and a full row would make AᴴA full.
template <class T> Orientation orientation_for(const Operator<T>& a) {
    if (a.rows() != a.cols()) return tall_orientation(a.profile());
    const NormalizedOperator<T> adjoint(a, Orientation::adjoint);
    return gram_forms<T>(adjoint).sparse_cost < gram_forms(a).sparse_cost ? Orientation::adjoint
                                                                          : Orientation::as_given;
}

// For a tall operator with a norm near 1.
template <class T> class SmallestRun {
  public:
    SmallestRun(const Operator<T>& a, const EigenOptions& options, const FactorMeans& means,
                Random& random)
        : a_(a), gram_op_(gram_operator(a)), gram_(gram_op_, gram_forms(a), "AᴴA"),
          pencil_(gram_, nullptr, means), inverter_(pencil_, means), means_(means), random_(random),
          options_(options), s1_(std::sqrt(gram_.norm())),
          rule_({options.count, options.tol}, {eps<T>}, Form::unsquared, s1_) {
        // This keeps the values within tol. The dense eigensolver would take a long block.
        options_.which = Which::smallest, options_.tol *= 0.4, options_.may_be_direct = false;
    }

    double s1() const { return s1_; }

    Approximation<T> solve() {
        const Index k = options_.count;
        if (s1_ == 0) return refined(Matrix<T>::identity(a_.cols(), k), {}, 0);
        Approximation<T> result;
        const auto is_final = [&] { return result.converged || result.capped; };
        if (gram_.forms.sparse && (result = by_squares(), is_final())) return result;
        inverter_.release();
        const bool by_qr =
            prefers_qr<T>(a_.profile(), inverter_.direct().sparse_size(), means_.memory);
        if (by_qr && a_.cols() <= usual_columns(k)) return by_full_svd();
        // Ritz values are upper bounds.
        const bool may_be_clear =
            result.factors.s.empty() || result.factors.s[0] > clear_of_delta * s1_;
        if (may_be_clear && (result = by_inverse(by_qr, usual_delta, clear_of_delta), is_final()))
            return result;
        return by_inverse(by_qr, least_delta, 0);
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
        const BlockMap<T> solve = [this](ConstView<T> b) { return solve_with_squares(b); };
        const BlockMap<T> left = [&](ConstView<T> b) {
            return a_.apply(Action::forward, solve(b));
        };
        return refined(std::move(pairs.vectors), {solve, left},
                       pairs.converged ? clear_of_squaring : HUGE_VAL);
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

    Approximation<T> by_inverse(bool by_qr, double delta, double resolved) {
        const GramInverse<T> inverse =
            by_qr ? inverse_by_qr(a_, delta * s1_)
                  : inverse_by_lu(plain_forms(a_).sparse(), delta * s1_, means_);
        const ShiftedInverse<T> shifted{0, inverse.solve, inverse.column_cost,
                                        Weights(a_.cols(), square(delta * s1_))};
        EigenAnswer<T> pairs = nearest_with(pencil_, shifted, options_, random_, done_);
        done_ = pairs.iterations;
        return refined(std::move(pairs.vectors), inverse, pairs.converged ? resolved : HUGE_VAL);
    }

    static Matrix<T> outside(ConstView<T> v, Matrix<T> block) {
        return project_out<T>(v, block), project_out<T>(v, block), std::move(block);
    }

    // The Ritz triplets in the span of V, which has skipped nothing if the largest is over
    // `resolved`·s1, or if all are rounding errors. While they fall short, V takes a step of
    // inverse iteration, as a correction that does not square.
    Approximation<T> refined(Matrix<T> v, const GramInverse<T>& inverse, double resolved) {
        constexpr int most_rounds = 4;
        Approximation<T> result;
        for (int round = 1;; ++round) {
            result.factors = ritz_triplets(a_, copy_of<T>(v, Order::by_rows));
            const double first = result.factors.s[0];
            const bool leading = first <= null_value * s1_ || first >= resolved * s1_;
            if (judge(result, leading) || (leading && refine_left_vectors(result, inverse)) ||
                round == most_rounds || result.capped)
                return result;
            const Matrix<T> image = a_.apply(Action::forward, v);
            subtract<T>(v, outside(v, inverse.solve(outside(v, a_.apply(Action::adjoint, image)))),
                        v);
            orthonormalize<T>(v);
        }
    }

    // Rounding in A·v costs u errors of eps·s1/s, and a null vector has no u at all. So what Aᴴ·u
    // has outside the span of V is taken out of u, by least squares.
    bool refine_left_vectors(Approximation<T>& result, const GramInverse<T>& inverse) {
        auto& [u, v, s, converged] = result.factors;
        const Index clear =
            std::count_if(s.begin(), s.end(), [&](double own) { return own > null_value * s1_; });
        const View<T> own = u.col_range(0, clear), null = u.col_range(clear, u.cols - clear);
        random_.fill_uniform(null);
        extend_basis<T>(own, null, random_);
        for (double before = HUGE_VAL;;) {
            subtract<T>(u, inverse.left(outside(v, a_.apply(Action::adjoint, u))), u);
            orthonormalize<T>(own), extend_basis<T>(own, null, random_);
            if (judge(result, true)) return true;
            const double excess = rule_.excess(result.ritz_values());
            if (!(4 * excess < std::exchange(before, excess))) return false;
        }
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
        result.relative_residual = rule_.error(result.ritz_values());
        result.iterations = done_, result.capped = done_ >= iteration_cap(options_);
        return result.converged = leading && rule_.excess(result.ritz_values()) <= 1;
    }

    const Operator<T>& a_;
    const FunctionOperator<T> gram_op_;
    const HermitianMatrix<T> gram_;
    const Pencil<T> pencil_;
    Inverter<T> inverter_;
    const FactorMeans& means_;
    Random& random_;
    EigenOptions options_;  // for AᴴA
    const double s1_;
    const Certificate rule_;
    Index done_ = 0;
};

}  // namespace

template <class T>
Approximation<T> smallest_triplets(Source& a, const EigenOptions& options, const FactorMeans& means,
                                   Random& random) {
    using D = Double<T>;
    const OperatorPtr<D> opened = a.open<D>();
    const NormalizedOperator<D> op(*opened, orientation_for(*opened));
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
