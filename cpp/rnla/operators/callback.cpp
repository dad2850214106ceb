#include "rnla/operators/callback.hpp"

#include <numeric>
#include <stdexcept>

#include "rnla/core/random.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/fold.hpp"

namespace rnla {
namespace {

template <class T> class CallbackOperator final : public Operator<T> {
  public:
    CallbackOperator(Profile profile, const CallbackMatrix& matrix, const Transform& transform,
                     Means means = Means::rough)
        : Operator<T>(std::move(profile)), matrix_(matrix), transform_(transform),
          fold_(transform, matrix.rows, means) {}

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        if (is_gram(action)) return this->multiply_twice(action, x, y);
        const auto call = [this](Action own, ConstView<T> in, View<T> out, const Weights&) {
            matrix_
                .multiply(matrix_.has_adjoint ? own : Action::forward,
                          Panel::owning(copy_of(in, Order::by_rows)))
                .write(0, 0, out);
        };
        if (x.cols > 0) fold_.multiply(call, action, x, y);
    }

    Matrix<T> apply_unweighted(Action action, ConstView<T> x) const override {
        return CallbackOperator(this->profile_, matrix_, unweighted(transform_, action),
                                gives_columns(action) ? Means::rough : Means::foreign)
            .apply(action, x);
    }

  private:
    CallbackMatrix matrix_;
    Transform transform_;
    Fold<T> fold_;
};

// For a random unit x and the unit vector y along A·x: ‖A·x‖ and ‖Aᴴ·y‖, and how far the two
// products disagree on yᴴ·A·x.
struct Trial {
    double forward, adjoint, mismatch;
};

template <class T> Trial try_out(const Operator<T>& op) {
    const Matrix<T> x(op.cols(), 1);
    Random(1).fill_uniform(x);
    normalize(x);
    const Matrix<T> y = op.apply(Action::forward, x);
    const double forward = normalize(y);
    const Matrix<T> z = op.apply(Action::adjoint, y);
    return {forward, norm(z), std::abs(product(x.adjoint(), z)(0, 0) - Real<T>(forward))};
}

// A user's running sum over many rows can lose most of its digits. So each row is weighed against
// the heaviest of its small group, those against the heaviest of a larger group, and so on. The
// weights add up to one, and the partial sums stay small until few rows are left.
template <class T>
Matrix<T> means_by_differences(const Operator<T>& op, const Weights& row_weights) {
    constexpr Index growth = 7, few = 64;  // an odd group size spreads over vector lanes
    const Index m = op.rows();
    Index levels = 1;
    for (Index group = 1; group * few < m; group *= growth) ++levels;
    const double unit = std::ldexp(1.0, -std::ilogb(double(m)));
    const Matrix<T> weights = Matrix<T>::zeros(m, levels, Order::by_rows);
    Weights squares = row_weights;
    squares.resize(m, 1);
    for (double& own : squares) own *= own;
    for (Index level = 0, group = 1; level < levels; ++level, group *= growth)
        for (Index top = 0; top < m; top += group) {
            const auto first = squares.begin() + top, last = first + std::min(group, m - top);
            const Index i = std::max_element(first, last) - squares.begin();
            weights(i, level) = Real<T>(unit * std::accumulate(first, last, 0.0));
            if (level > 0) weights(i, level - 1) -= weights(i, level);
        }
    const Matrix<T> sums = op.apply(Action::adjoint, weights);
    Matrix<T> mean = Matrix<T>::zeros(1, op.cols(), Order::by_rows);
    for (Index j = 0; j < mean.cols; ++j) {
        for (Index level = 0; level < levels; ++level) mean(0, j) += conj(sums(j, level));
        mean(0, j) /= Real<T>(unit * double(m));
    }
    return mean;
}

template <class T> std::vector<double> column_lengths_of(const Operator<T>& op) {
    const bool tall = op.rows() >= op.cols();
    const Index side = op.profile().short_side();
    Moments all;
    op.for_each_block_of_axes(side, 0, side, [&](Index, ConstView<T> axes) {
        const Matrix<T> lines = op.apply(tall ? Action::forward : Action::adjoint, axes);
        if (tall) all.append(Moments::of(Panel::of<T>(lines)));
        else all.merge(Moments::of(Panel::of<T>(lines.transposed())));
    });
    return all.lengths_about({});
}

}  // namespace

template <class T>
OperatorPtr<T> callback_operator(const CallbackMatrix& matrix, const Standardization& asked,
                                 Transform& transform) {
    Profile profile = Profile::plain<T>(matrix.rows, matrix.cols);
    // These are guesses. Matrix-free usually means cheaper than dense.
    profile.cost.column = 2 * double(matrix.rows) * double(std::min<Index>(matrix.cols, 1000));
    profile.cost.block = 4;
    profile.rounding.bounded = false;
    const CallbackOperator<T> plain(profile, matrix, {});
    const Trial trial = try_out(plain);
    // The test is loose, to let inexact operators through.
    if (matrix.has_adjoint && trial.mismatch > 0.02 * trial.forward + 1000 * eps<T> * trial.adjoint)
        throw std::invalid_argument(
            "A's rmatvec is not the adjoint of its matvec: it must multiply by the conjugate "
            "transpose");
    profile.magnitude = matrix.has_adjoint ? trial.adjoint : std::max(trial.forward, trial.adjoint);

    if (asked.center) {
        transform.deferred = row_of(Panel::owning(means_by_differences(plain, asked.row_weights)));
        transform.shift.resize(matrix.cols);
    }
    transform.row_weights = asked.row_weights;
    transform.divisors = asked.divisors.value_or(Weights());
    if (asked.divisors && asked.divisors->empty()) {
        transform.lengths = column_lengths_of(CallbackOperator<T>(profile, matrix, transform));
        for (const double length : transform.lengths)
            transform.divisors.push_back(length > 0 ? length / std::sqrt(double(matrix.rows)) : 1);
    }
    weigh_columns(asked, entry_type<T>, transform);
    profile.rounding.cancelled = norm_of(transform.cancelled_lengths(matrix.rows));
    if (asked.weighs_columns() || !asked.row_weights.empty()) {
        transform.lengths.resize(matrix.cols, profile.magnitude);  // as far as their range goes
        profile.magnitude =
            std::max(try_out(CallbackOperator<T>(profile, matrix, transform)).adjoint,
                     profile.rounding.cancelled);
    }
    return std::make_shared<CallbackOperator<T>>(profile, matrix, transform);
}

Reduce reduce_by_products(const CallbackMatrix& matrix, EntryType type,
                          const Weights& row_weights) {
    return [=](std::shared_ptr<Reduction> sums) {
        with_entry_type(type, [&](auto zero) {
            using T = decltype(zero);
            const CallbackOperator<T> op(Profile::plain<T>(matrix.rows, matrix.cols), matrix, {});
            const Index height = band_rows(matrix.rows, matrix.cols);
            for (Index first = 0; first < matrix.rows; first += height) {
                const Index count = std::min(height, matrix.rows - first);
                sums->add(Panel::owning(op.row_range(first, count)), first,
                          slice(row_weights, first, count));
            }
        });
        return sums->close(), sums;
    };
}

#define RNLA_INSTANTIATE(T)                                                                     \
    template OperatorPtr<T> callback_operator<T>(const CallbackMatrix&, const Standardization&, \
                                                 Transform&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
