#include "rnla/operators/centered.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/gram_sum.hpp"

namespace rnla {
namespace {

template <class T> Matrix<T> constant_column(Index length, double value) {
    Matrix<T> column(length, 1);
    fill(column, T(Real<T>(value)));
    return column;
}

// With e the unit vector of equal entries and w = eᴴ·A, this is A - e·w, and also (I - e·eᴴ)·A.
template <class T> class CenteredOperator final : public Operator<T> {
  public:
    CenteredOperator(std::shared_ptr<const Operator<T>> base, ConstView<T> mean,
                     std::optional<double> centered_norm, bool own_means)
        : Operator<T>(base->profile()), base_(std::move(base)),
          e_(constant_column<T>(this->rows(), 1 / std::sqrt(double(this->rows())))),
          w_(copy_of(mean, Order::by_rows)), own_means_(own_means) {
        scale(w_, Real<T>(std::sqrt(double(this->rows()))));
        this->profile_.norm = centered_norm;
        this->profile_.rounding.cancelled = this->rows() > 1 ? norm(w_) : 0;  // one row is exact
    }

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        if (!own_means_ && is_twofold(action)) return this->multiply_twice(action, x, y);
        // The rounding errors of someone else's sums are unknown, so their w is not relied on.
        if (action == Action::cogram || !this->profile_.rounding.bounded)
            return multiply_projected(action, x, y);
        base_->multiply(action, x, y);
        if (action == Action::forward) subtract_product(e_, product(w_, x), y);
        else
            subtract_product(w_.adjoint(),
                             action == Action::gram ? product(w_, x) : product(e_.adjoint(), x), y);
    }

    void multiply_weighted_cogram(const Weights& weights, ConstView<T> x,
                                  View<T> y) const override {
        if (!own_means_) return Operator<T>::multiply_weighted_cogram(weights, x, y);
        const Matrix<T> projected = copy_of(x, Order::by_rows);
        remove_means(projected);
        base_->multiply_weighted_cogram(weights, projected, y);
        remove_means(y);
    }

    Matrix<T> materialize(bool adjoint) const override {
        Matrix<T> a = base_->materialize(adjoint);
        if (!this->profile_.rounding.bounded) remove_means(adjoint ? a.transposed() : View<T>(a));
        else if (adjoint) subtract_product(w_.adjoint(), e_.adjoint(), a);
        else subtract_product(e_, w_, a);
        return a;
    }

    Matrix<T> gram_matrix(Action action) const override {
        Matrix<T> gram = base_->gram_matrix(action);
        if (action == Action::gram) {
            subtract_product(w_.adjoint(), w_, gram);
        } else {
            remove_means(gram);
            remove_means(gram.transposed());
        }
        return gram;
    }

    void add_gram(const Weights& weights, GramSum<Double<T>>& sum) const override {
        base_->add_gram(weights, sum);
        if (sum.action() == Action::gram) sum.add_row(converted<Double<T>, T>(w_), -1);
        else sum.remove_means();
    }

    std::optional<double> weighted_distance(const Weights& weights, ConstView<T> left,
                                            ConstView<T> right) const override {
        const Index rank = left.cols;
        Matrix<T> wider(left.rows, rank + 1), taller(rank + 1, right.cols, Order::by_rows);
        copy(left, wider.col_range(0, rank));
        copy(e_, wider.col_range(rank, 1));
        copy(right, taller.row_range(0, rank));
        copy(w_, taller.row_range(rank, 1));
        scale_rows(taller.row_range(rank, 1).transposed(), weights);
        return base_->weighted_distance(weights, wider, taller);
    }

    std::vector<double> cancelled_lengths() const override { return row_norms(w_.transposed()); }

    std::shared_ptr<const Operator<Single<T>>> rounded(double factor) const override {
        auto base = own_means_ ? base_->rounded(factor) : nullptr;
        if (!base) return nullptr;
        const Matrix<T> mean = copy_of(w_);
        scale(mean, Real<T>(factor / std::sqrt(double(this->rows()))));
        return centered<Single<T>>(std::move(base), converted<Single<T>, T>(mean), std::nullopt);
    }

  private:
    void remove_means(View<T> y) const { subtract_product(e_, product(e_.adjoint(), y), y); }

    void multiply_projected(Action action, ConstView<T> x, View<T> y) const {
        if (action == Action::gram) return this->multiply_twice(action, x, y);
        Matrix<T> projected;
        if (action != Action::forward) {
            projected = copy_of(x, Order::by_rows);
            remove_means(projected);
            x = projected;
        }
        base_->multiply(action, x, y);
        if (action != Action::adjoint) remove_means(y);
    }

    std::shared_ptr<const Operator<T>> base_;
    Matrix<T> e_, w_;
    bool own_means_;
};

}  // namespace

template <class T>
std::shared_ptr<const Operator<T>> centered(std::shared_ptr<const Operator<T>> op,
                                            ConstView<T> mean, std::optional<double> norm) {
    return std::make_shared<CenteredOperator<T>>(std::move(op), mean, norm, true);
}

template <class T>
std::shared_ptr<const Operator<T>> shifted(std::shared_ptr<const Operator<T>> op,
                                           ConstView<T> row) {
    return std::make_shared<CenteredOperator<T>>(std::move(op), row, std::nullopt, false);
}

template <class T>
std::vector<Index> dwarfed_columns(ConstView<T> mean, const std::vector<double>& deviations) {
    constexpr double ratio = 32;
    const auto exceeds = [&](Index j, double size) { return std::abs(mean(0, j)) / ratio > size; };
    // A constant column does no harm unless it also dwarfs some column that varies.
    const double least = least_positive(deviations);
    std::vector<Index> dwarfed;
    for (Index j = 0; j < mean.cols; ++j)
        if (exceeds(j, std::max(deviations[j], least))) dwarfed.push_back(j);
    return dwarfed;
}

#define RNLA_INSTANTIATE(T)                                                                    \
    template std::shared_ptr<const Operator<T>> centered(std::shared_ptr<const Operator<T>>,   \
                                                         ConstView<T>, std::optional<double>); \
    template std::vector<Index> dwarfed_columns(ConstView<T>, const std::vector<double>&);     \
    template std::shared_ptr<const Operator<T>> shifted(std::shared_ptr<const Operator<T>>,    \
                                                        ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
