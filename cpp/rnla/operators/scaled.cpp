#include "rnla/operators/scaled.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/core/random.hpp"
#include "rnla/operators/gram_sum.hpp"

namespace rnla {
namespace {

// Whether these can be squared, and summed over any number of rows, in T. Zeros can.
template <class T> bool are_moderate(const std::vector<double>& sizes) {
    const double limit = std::ldexp(1.0, std::numeric_limits<Real<T>>::max_exponent * 3 / 8);
    return std::all_of(sizes.begin(), sizes.end(), [=](double size) {
        return size == 0 || (size < limit && size * limit > 1);
    });
}

template <class T> class ScaledOperator final : public Operator<T> {
  public:
    ScaledOperator(std::shared_ptr<const Operator<T>> base, Weights weights,
                   const std::vector<double>& lengths)
        : Operator<T>(base->profile()), base_(std::move(base)), weights_(std::move(weights)),
          moderate_(are_moderate<T>(weights_) && are_moderate<T>(lengths)) {
        constexpr double largest = std::numeric_limits<Real<T>>::max();
        if (!(*std::max_element(weights_.begin(), weights_.end()) <= largest))
            throw DivisorTooSmall();
        Profile& profile = this->profile_;
        profile.norm.reset();
        if (!lengths.empty()) profile.norm = profile.magnitude = norm_of(lengths, weights_);
        if (profile.norm > largest) throw InputTooLarge();
        profile.rounding.cancelled = norm_of(cancelled_lengths());
        profile.can.form_gram &= moderate_;
        // In single precision the base has a norm near 1, and its shortest column must still fit.
        if (!moderate_ || least_positive(lengths) < 0x1p-40 * base_->profile().magnitude)
            profile.cost.rounded_block = 0;
    }

    void try_out() {
        const Matrix<T> x(this->cols(), 1);
        Random(1).fill_uniform(x);
        normalize(x);
        const Matrix<T> y = this->apply(Action::forward, x);
        normalize(y);
        moderate_ &= are_moderate<T>({this->profile_.magnitude});
        this->profile_.magnitude =
            std::max(norm(this->apply(Action::adjoint, y)), this->profile_.rounding.cancelled);
    }

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        const bool twice = is_twofold(action);
        if (twice && !moderate_) return this->multiply_twice(action, x, y);
        if (action == Action::cogram) return base_->multiply_weighted_cogram(weights_, x, y);
        // Near the ends of the range, only a block of about unit length can meet the base.
        const double size = moderate_ ? 0 : norm(x);
        const int exponent = exponent_of(size);
        Matrix<T> own;
        if (action != Action::adjoint || exponent != 0) {
            own = copy_of(x, Order::by_rows);
            scale_by_power_of_two(own, -exponent);
            if (action != Action::adjoint) scale_rows(own, weights_);
            x = own;
        }
        base_->multiply(action, x, y);
        if (action != Action::forward) scale_rows(y, weights_);
        scale_by_power_of_two(y, exponent);
    }

    Matrix<T> materialize(bool adjoint) const override {
        if (!this->profile_.can.read_entries) return Operator<T>::materialize(adjoint);
        Matrix<T> a = base_->materialize(adjoint);
        scale_rows(adjoint ? View<T>(a) : a.transposed(), weights_);
        return a;
    }

    std::optional<Entries<T>> entries() const override {
        std::optional<Entries<T>> found = base_->entries();
        if (!found || !found->column_weights.empty()) return std::nullopt;
        found->column_weights = weights_;
        return found;
    }

    Matrix<T> gram_matrix(Action action) const override {
        if (!this->profile_.can.form_gram) return Operator<T>::gram_matrix(action);
        if (action == Action::cogram)
            return converted<T, Double<T>>(
                summed_gram(*base_, action, Summing::as_given, weights_));
        Matrix<T> gram = base_->gram_matrix(action);
        scale_both_sides<T>(gram, weights_);
        return gram;
    }

    Matrix<Double<T>> widened_gram(Action action) const override {
        if (action == Action::cogram)
            return summed_gram(*base_, action, Summing::in_double, weights_);
        Matrix<Double<T>> gram = base_->widened_gram(action);
        scale_both_sides<Double<T>>(gram, weights_);
        return gram;
    }

    void add_gram(const Weights&, GramSum<Double<T>>& sum) const override {
        if (sum.action() == Action::gram)
            throw std::logic_error("a sum over rows is scaled afterwards");
        base_->add_gram(weights_, sum);
    }

    std::optional<double> distance(ConstView<T> left, ConstView<T> right) const override {
        return base_->weighted_distance(weights_, left, right);
    }

    std::vector<double> cancelled_lengths() const override {
        std::vector<double> lengths = base_->cancelled_lengths();
        for (std::size_t j = 0; j < lengths.size(); ++j)
            lengths[j] *= this->rows() > 1 ? weights_[j] : 0;
        return lengths;
    }

    std::shared_ptr<const Operator<Single<T>>> rounded(
        [[maybe_unused]] double factor) const override {
        if constexpr (!std::is_same_v<T, Single<T>>)
            if (const double size = base_->profile().magnitude;
                size > 0 && this->profile_.cost.rounded_block > 0) {
                const double own = std::ldexp(1.0, -std::ilogb(size));
                Weights weights = weights_;
                for (double& weight : weights) weight *= factor / own;
                if (auto base = base_->rounded(own)) {
                    auto op = std::make_shared<ScaledOperator<Single<T>>>(
                        std::move(base), std::move(weights), std::vector<double>());
                    op->profile_.magnitude = factor * this->profile_.magnitude;
                    return op;
                }
            }
        return nullptr;
    }

  private:
    template <class> friend class ScaledOperator;

    std::shared_ptr<const Operator<T>> base_;
    Weights weights_;
    bool moderate_;
};

}  // namespace

template <class T>
std::vector<double> divisors_of(std::vector<double> given, const std::vector<double>& lengths,
                                ConstView<T> mean, Index rows) {
    if (!given.empty()) return given;
    // In double precision, the sums that made a constant column have errors beyond its storage's.
    const double noise = std::max<double>(2 * eps<T>, 2e-14);
    std::vector<double> divisors(lengths.size());
    for (std::size_t j = 0; j < lengths.size(); ++j) {
        const double size = Real<T>(lengths[j] / std::sqrt(double(rows)));
        divisors[j] = size > (mean.data ? noise * std::abs(mean(0, Index(j))) : 0) ? size : 1;
    }
    return divisors;
}

Weights weights_of(const std::vector<double>& divisors, const std::vector<double>& lengths) {
    Weights weights(divisors.size());
    for (std::size_t j = 0; j < divisors.size(); ++j)
        weights[j] = lengths.empty() || lengths[j] > 0 ? 1 / divisors[j] : 0;
    return weights;
}

template <class T>
std::shared_ptr<const Operator<T>> scaled(std::shared_ptr<const Operator<T>> op,
                                          const std::vector<double>& divisors,
                                          const std::vector<double>& lengths) {
    return std::make_shared<ScaledOperator<T>>(std::move(op), weights_of(divisors, lengths),
                                               lengths);
}

template <class T>
std::shared_ptr<const Operator<T>> scaled_unseen(std::shared_ptr<const Operator<T>> op,
                                                 const std::vector<double>& divisors) {
    const auto result = std::make_shared<ScaledOperator<T>>(std::move(op), weights_of(divisors),
                                                            std::vector<double>());
    result->try_out();
    return result;
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template std::vector<double> divisors_of(std::vector<double>, const std::vector<double>&,     \
                                             ConstView<T>, Index);                                \
    template std::shared_ptr<const Operator<T>> scaled(std::shared_ptr<const Operator<T>>,        \
                                                       const std::vector<double>&,                \
                                                       const std::vector<double>&);               \
    template std::shared_ptr<const Operator<T>> scaled_unseen(std::shared_ptr<const Operator<T>>, \
                                                              const std::vector<double>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
