#include "rnla/solvers/eigenpairs/shifted_inverse.hpp"

#include <cstdio>

#include "rnla/factor/graded.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// In units of eps: what a diagonal entry is raised by, and the backward error of a stable solve.
constexpr double raise_eps = 4, stable_eps = 64;

// b - (A - σ·M + diag(raised))·x
template <class T>
Matrix<T> left_by_solve(const Pencil<T>& pencil, double shift, const Weights& raised,
                        ConstView<T> b, ConstView<T> x) {
    Matrix<T> left = pencil.mass_times(x);
    const Matrix<T> image = pencil.a.op.apply(Action::forward, x);
    for (Index i = 0; i < x.rows; ++i)
        for (Index j = 0; j < x.cols; ++j)
            left(i, j) = b(i, j) - (image(i, j) - shift * left(i, j)) -
                         (raised.empty() ? 0 : raised[i]) * x(i, j);
    return left;
}

// Trials of a solve. Each row counts beside its own length, or long rows would hide the errors of
// the others.
template <class T> class SolveTrials {
  public:
    SolveTrials(const Pencil<T>& pencil, const ShiftedInverse<T>& inverse)
        : pencil_(pencil), inverse_(inverse), lengths_(pencil.a.probe.row_lengths),
          drawn_(pencil.order(), 1, Order::by_rows) {
        for (Index i = 0; i < drawn_.rows; ++i)
            lengths_[i] +=
                std::abs(inverse.shift) * (pencil.m ? pencil.m->probe.row_lengths[i] : 1) +
                inverse.raised[i];
        Random(4).fill_uniform(drawn_);
    }

    // The solution is random: a random right side would show only the errors along a vector whose
    // value is at the shift.
    double backward_error() const {
        const Matrix<T> b = left_by(Matrix<T>::zeros(drawn_.rows, 1), drawn_),
                        x = inverse_.solve(b);
        if (!all_finite<T>(x)) return HUGE_VAL;
        const Matrix<T> left = left_by(b, x);
        for (Index i = 0; i < left.rows; ++i) left(i, 0) /= lengths_[i];
        return norm(left) / norm(drawn_);
    }

    double condition() const {
        const Matrix<T> b = copy_of<T>(drawn_, Order::by_rows);
        scale_rows<T>(b, lengths_);
        const Matrix<T> x = inverse_.solve(b);
        return all_finite<T>(x) ? norm(x) : HUGE_VAL;
    }

  private:
    Matrix<T> left_by(ConstView<T> b, ConstView<T> x) const {
        return left_by_solve<T>(pencil_, inverse_.shift, inverse_.raised, b, x);
    }

    const Pencil<T>& pencil_;
    const ShiftedInverse<T>& inverse_;
    Weights lengths_;
    Matrix<T> drawn_;
};

template <class T> std::vector<Forms<T>> forms_of(const Pencil<T>& pencil) {
    if (pencil.m) return {pencil.a.forms, pencil.m->forms};
    return {pencil.a.forms};
}

}  // namespace

// A wrong shift hardly shows on a random vector, so the second trial is on what the first gave.
template <class T>
ShiftedInverse<T> checked_inverse(const Pencil<T>& pencil, double shift, BlockMap<T> solve) {
    constexpr double loose = 0.01;  // to let an iterative solver through
    const double noise = pencil.a.noise() +
                         std::abs(shift) * (pencil.m ? pencil.m->norm() : 1) * pencil.a.product_eps;
    Matrix<T> x(pencil.order(), 1, Order::by_rows);
    Random(4).fill_uniform(x);
    for (int trial = 0; trial < 2; ++trial) {
        const Matrix<T> b = normalized_copy<T>(pencil.mass_times(x));
        x = solve(b);
        const double left = norm(left_by_solve<T>(pencil, shift, {}, b, x));
        if (left <= loose + 1000 * noise * norm(x)) continue;
        char message[240];
        std::snprintf(message, sizeof message,
                      "solve does not invert A - sigma·%s: for a trial b of length 1, it leaves a "
                      "residual of %.1e. It must be for the same sigma, and be close to exact",
                      pencil.m ? "M" : "I", left);
        throw std::invalid_argument(message);
    }
    return {shift, std::move(solve), 4 * pencil.a.op.profile().cost.column};
}

template <class T>
Inverter<T>::Inverter(const Pencil<T>& pencil, const FactorMeans& means)
    : pencil_(pencil), direct_(pencil.order(), forms_of(pencil), means) {}

template <class T>
bool Inverter<T>::invert(double shift, Pivoting pivoting, int most_refinements,
                         double least_raise) {
    latest_.reset();
    const auto raise = [&](std::vector<double>& diagonal) {
        const double for_zeros =
            std::min(least_positive(diagonal), pencil_.a.norm() + std::abs(shift));
        for (double& entry : diagonal)
            entry =
                std::max({entry, for_zeros > 0 ? for_zeros : 1, least_raise}) * raise_eps * eps<T>;
    };
    auto [owned, raised] = pencil_.m ? direct_.factor({1, -shift}, 0, raise, pivoting)
                                     : direct_.factor({1}, -shift, raise, pivoting);
    has_factored_ = true;
    if (!owned || (pivoting == Pivoting::symmetric && !owned->negative)) return false;

    const std::shared_ptr<const Factorization<T>> factors = std::move(owned);
    ShiftedInverse<T> inverse{shift, {}, 0, std::move(raised), factors->negative};
    const SolveTrials<T> trials(pencil_, inverse);
    const HermitianProbe& probe = pencil_.a.probe;
    const double stable =
        std::max(stable_eps * eps<T>, probe.frobenius > 0 ? probe.asymmetry / probe.frobenius : 0);
    const bool is_definite = inverse.under == 0 || inverse.under == pencil_.order();
    for (int steps = 0;; ++steps) {
        inverse.column_cost = (1 + steps) * factors->column_cost;
        inverse.solve = [this, factors, steps, shift, added = inverse.raised](ConstView<T> b) {
            Matrix<T> x = factors->solve(b);
            for (int step = 0; step < steps; ++step)
                add_to<T>(x, factors->solve(left_by_solve<T>(pencil_, shift, added, b, x)));
            return x;
        };
        const double error = trials.backward_error();
        if (error == HUGE_VAL) return false;
        if (error <= stable || is_definite) break;
        // Refinement converges only if the errors are small beside the distance to a value.
        if (steps < most_refinements && (steps > 0 || error * trials.condition() < 0.01)) continue;
        if (pivoting == Pivoting::symmetric) return false;
        break;
    }
    return latest_ = std::move(inverse), true;
}

template <class T>
const ShiftedInverse<T>* Inverter<T>::with_count(double shift, int most_refinements) {
    const bool is_held = latest_ && latest_->shift == shift && latest_->under;
    return is_held || invert(shift, Pivoting::symmetric, most_refinements, 0) ? &*latest_ : nullptr;
}

template <class T> const ShiftedInverse<T>& Inverter<T>::at(double shift) {
    if ((latest_ && latest_->shift == shift) || with_count(shift)) return *latest_;
    // Elimination may round the raise away, where the diagonal is small beside the rest.
    for (const double least : {0.0, 1.0, 16.0})
        if (invert(shift, Pivoting::partial, 1, least * pencil_.a.norm())) return *latest_;
    throw std::invalid_argument(
        "A - sigma·M is singular to working precision: move sigma a little");
}

#define RNLA_INSTANTIATE(T)                                                            \
    template ShiftedInverse<T> checked_inverse(const Pencil<T>&, double, BlockMap<T>); \
    template class Inverter<T>;
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
