#include "rnla/operators/streamed.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/normalized.hpp"

namespace rnla {
namespace {

template <class S> class RoundedStream final : public Operator<S> {
  public:
    using Product = std::function<void(double, ConstView<S>, View<S>)>;

    RoundedStream(const Profile& exact, double factor, const Product& gram_product)
        : Operator<S>(rounded_profile(exact, factor)), factor_(factor),
          gram_product_(gram_product) {}

    void multiply(Action action, ConstView<S> x, View<S> y) const override {
        if (action != Action::gram) throw std::logic_error("a rounded stream has no long vectors");
        gram_product_(factor_, x, y);
    }

  private:
    double factor_;
    const Product& gram_product_;
};

template <class T> class StreamedOperator final : public Operator<T> {
    using D = Double<T>;

  public:
    explicit StreamedOperator(Stream<T> stream)
        : Operator<T>(stream.rows, stream.cols), stream_(std::move(stream)) {
        Profile& profile = this->profile_;
        profile.norm = profile.magnitude = stream_.norm;
        profile.rounding.cancelled = norm_of(stream_.cancelled);
        profile.can.share_long_vectors = stream_.long_vectors == LongVectors::local;
        profile.cost.column_flops = product_flops<T>(profile.rows, profile.cols, 1);
        profile.cost.block = cost::passes::block;
        profile.cost.passes_dominate = true;
        if (stream_.multiply_rounded) profile.cost.rounded_block = cost::passes::rounded_block;
        profile.cost.gram_in_one_pass = stream_.one_pass == Action::gram;
        const int exponent = exponent_of(stream_.norm);
        const bool at_hand = stream_.gram.data, single = !std::is_same_v<T, D>;
        const double pass = product_flops<T>(profile.rows, profile.cols, profile.short_side()) / 2;
        profile.can.form_gram =
            (at_hand || (stream_.sum_gram && !single)) && !is_extreme<T>(exponent);
        profile.cost.gram_flops = at_hand ? 0 : pass;
        if (single && (at_hand || stream_.sum_gram))
            profile.cost.widened_gram_flops = stream_.sum_gram ? 2 * pass : cost::passes::at_hand;
    }

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        const bool twice = is_twofold(action),
                   has_gram = stream_.gram.data && this->profile_.can.form_gram;
        if (x.cols == 0) return;
        if (has_gram && stream_.multiplies_by_gram && action == short_side_action(this->profile_))
            return copy<T>(converted<T, D>(product(stream_.gram, converted<D, T>(x))), y);
        if (twice && action != stream_.one_pass) return this->multiply_twice(action, x, y);
        if (has_gram && stream_.imply_basis && action == Action::forward && imply_product(x, y))
            return;
        fill(y, T(0));
        stream_.multiply(action, x, y, {});
    }

    std::pair<Matrix<T>, Matrix<T>> apply_both(Action action, ConstView<T> x) const override {
        if (action != stream_.one_pass) return Operator<T>::apply_both(action, x);
        const Index length = action == Action::gram ? this->long_length(x.cols) : this->cols();
        Matrix<T> first = Matrix<T>::zeros(length, x.cols, Order::by_rows),
                  second = Matrix<T>::zeros(x.rows, x.cols, Order::by_rows);
        stream_.multiply(action, x, second, first);
        return {std::move(first), std::move(second)};
    }

    Matrix<T> gram_matrix(Action action) const override {
        if (!this->profile_.can.form_gram || action != short_side_action(this->profile_))
            return Operator<T>::gram_matrix(action);
        return converted<T, D>(stream_.gram.data ? stream_.gram : stream_.sum_gram());
    }

    Matrix<D> widened_gram(Action) const override {
        return stream_.sum_gram ? stream_.sum_gram() : copy_of(stream_.gram);
    }

    std::shared_ptr<const Operator<Single<T>>> rounded(double factor) const override {
        if (!stream_.multiply_rounded) return nullptr;
        return std::make_shared<RoundedStream<Single<T>>>(this->profile_, factor,
                                                          stream_.multiply_rounded);
    }

    std::vector<double> cancelled_lengths() const override {
        return Index(stream_.cancelled.size()) == this->cols() ? stream_.cancelled
                                                               : std::vector<double>();
    }

  private:
    // The coordinates of A·X in a basis A·C, from the Gram matrix alone. That basis is orthonormal
    // only if the columns of A·X are nearly orthogonal, and little has cancelled in them.
    bool imply_product(ConstView<T> block, View<T> y) const {
        // The squared ratio multiplies eps, and errors that all fall one way may add a factor
        // of 32.
        const double most_cancellation = stream_.sum_gram || std::is_same_v<T, D> ? 3.5 : 32;
        const Index width = block.cols;
        const Matrix<D> x = converted<D, T>(block),
                        small = product(x.adjoint(), product(stream_.gram, x));
        std::vector<double> lengths = cancelled_lengths();
        lengths.resize(x.rows, this->profile_.rounding.cancelled);
        for (Index j = 0; j < x.rows; ++j)
            lengths[j] =
                std::hypot(lengths[j], std::sqrt(std::max(std::real(stream_.gram(j, j)), 0.0)));
        const std::vector<double> levels = rounding_levels<D>(x, lengths);
        Weights sizes(width), inverses(width);
        for (Index j = 0; j < width; ++j) {
            sizes[j] = std::sqrt(std::real(small(j, j))), inverses[j] = 1 / sizes[j];
            if (!(sizes[j] > 0x1p-400 && levels[j] <= most_cancellation * sizes[j])) return false;
        }
        scale_rows<D>(small, inverses), scale_rows(small.transposed(), inverses);
        mirror_upper<D>(small);
        const HermitianEigen<D> eigen(small, width);
        if (!(eigen.values().back() > 0.75)) return false;

        // With `small` = W·Λ·Wᴴ, the coordinates are W·Λ^½·Wᴴ·sizes.
        const Matrix<D> w = eigen.leading_vectors(width);
        const auto power = [&](double exponent, const Weights& of_columns) {
            Weights values = eigen.values();
            for (double& value : values) value = std::pow(value, exponent);
            const Matrix<D> right = copy_of(w.adjoint());
            scale_rows<D>(right, values), scale_rows(right.transposed(), of_columns);
            return product(w, right);
        };
        copy<T>(converted<T, D>(power(0.5, sizes)), y);
        stream_.imply_basis(converted<T, D>(product(x, power(-0.5, inverses).adjoint())));
        return true;
    }

    Stream<T> stream_;
};

}  // namespace

template <class T> std::shared_ptr<const Operator<T>> streamed(Stream<T> stream) {
    return std::make_shared<StreamedOperator<T>>(std::move(stream));
}

#define RNLA_INSTANTIATE(T) template std::shared_ptr<const Operator<T>> streamed(Stream<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
