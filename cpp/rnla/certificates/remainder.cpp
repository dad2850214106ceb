#include "rnla/certificates/remainder.hpp"

#include "rnla/certificates/frobenius_error.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

constexpr Index probe_count = 64;
// The difference of squares serves down to this many times its rounding error.
constexpr double clearance = 100;

}  // namespace

double cancellation_of(const Profile& op) {
    return relative_cancellation(op) * square(op.norm.value_or(0));
}

bool difference_of_squares_suffices(const Profile& op, double tol) {
    return op.norm && square(tol * *op.norm) >= clearance * cancellation_of(op);
}

template <class T>
ProbedRemainder<T>::ProbedRemainder(const Operator<T>& op, double tol, Form form,
                                    Subspace<T>& space, Random& random)
    : op_(op), space_(space), random_(random), sees_products_(form == Form::golub_kahan),
      needs_no_probes_(difference_of_squares_suffices(op.profile(), tol)) {
    space.observer = [this](ConstView<T> block, ConstView<T> image) {
        if (is_probing() && sees_products_)
            subtract_product<T>(image, product(block.adjoint(), probes_), residual_);
    };
}

template <class T> void ProbedRemainder<T>::update() {
    const bool follows = is_probing() && sees_products_;
    if (!is_probing()) {
        if (const auto norm = op_.profile().norm) {
            estimate_ = space_.complete() ? 0 : std::max(0.0, square(*norm) - space_.captured());
            if (needs_no_probes_ || estimate_ >= clearance * cancellation_of(op_.profile())) return;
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
        project_out(space_.basis(), outside);
        residual_ = op_.apply(Action::forward, outside);
    }
    estimate_ = square(norm(residual_));
}

template <class T> double ProbedRemainder<T>::upper_bound() const {
    if (!is_probing()) return estimate_ + cancellation_of(op_.profile());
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

#define RNLA_INSTANTIATE(T) template class ProbedRemainder<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
