#include "rnla/solvers/fixed_precision/remainder.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/solvers/frobenius_error.hpp"

namespace rnla {
namespace {

constexpr Index probe_count = 64;
// The difference of squares serves down to this many times its rounding error.
constexpr double clearance = 100;

double cancellation_of(const Profile& op) {
    return relative_cancellation(op) * square(op.norm.value_or(0));
}

}  // namespace

bool difference_of_squares_suffices(const Profile& op, double tol) {
    return op.norm && square(tol * *op.norm) >= clearance * cancellation_of(op);
}

template <class T>
Remainder<T>::Remainder(const Operator<T>& op, double tol, Sides sides, Random& random)
    : op_(op), random_(random), sides_(sides), cancellation_(cancellation_of(op.profile())),
      needs_no_probes_(difference_of_squares_suffices(op.profile(), tol)) {}

template <class T> void Remainder<T>::grow(Subspace<T>& space) {
    const bool follows = is_probing() && sides_ == Sides::two;
    space.grow([&](ConstView<T> block, ConstView<T> image) {
        if (follows) subtract_product(image, product(block.adjoint(), probes_), residual_);
    });
    if (!is_probing()) {
        if (const auto norm = op_.profile().norm) {
            estimate_ = space.complete() ? 0 : std::max(0.0, square(*norm) - space.captured());
            if (needs_no_probes_ || estimate_ >= clearance * cancellation_) return;
        }
        // Scaled so that ‖R·probes‖_F estimates ‖R‖_F. A short side is simply probed in full.
        probes_ =
            Matrix<T>::identity(op_.cols(), std::min(op_.cols(), probe_count), Order::by_rows);
        if (op_.cols() > probe_count) {
            random_.fill_gaussian(probes_);
            scale(probes_, Real<T>(1 / std::sqrt(double(probe_count))));
        }
    }
    if (!follows) {
        const Matrix<T> outside = copy_of(probes_, Order::by_rows);
        project_out(space.basis(), outside);
        residual_ = op_.apply(Action::forward, outside);
    }
    estimate_ = square(norm(residual_));
}

template <class T> double Remainder<T>::upper_bound() const {
    if (!is_probing()) return estimate_ + cancellation_;
    if (op_.cols() <= probe_count || estimate_ == 0) return estimate_;
    const Matrix<T> unit = copy_of(residual_, Order::by_rows);
    normalize(unit);
    const Matrix<T> gram = gram_matrix(unit);
    for (Index j = 0; j < probe_count; ++j) gram(j, j) = T(0);
    // Products of different probes estimate Σ s⁴ / (Σ s²)², the inverse of the effective rank.
    const double inverse_rank =
        std::min(1.0, square(norm(gram)) * probe_count / (probe_count - 1.0));
    return estimate_ / (1 - 6 * std::sqrt(inverse_rank / probe_count));
}

#define RNLA_INSTANTIATE(T) template class Remainder<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
