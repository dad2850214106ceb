// What the methods know of a matrix: its products with blocks of vectors.
#pragma once

#include <functional>

#include "rnla/matrix/entries.hpp"
#include "rnla/operators/profile.hpp"

namespace rnla {

enum class Action {
    forward,         // A·X
    adjoint,         // Aᴴ·X
    gram,            // Aᴴ·A·X
    gram_of_adjoint  // A·Aᴴ·X
};

inline bool is_gram(Action action) {
    return action == Action::gram || action == Action::gram_of_adjoint;
}
// Whether X, and whether the result, has a row for each column of A.
inline bool takes_columns(Action a) { return a == Action::forward || a == Action::gram; }
inline bool gives_columns(Action a) { return a == Action::adjoint || a == Action::gram; }
// The two products that make up a Gram one.
inline Action first_half(Action a) { return takes_columns(a) ? Action::forward : Action::adjoint; }
inline Action second_half(Action a) { return gives_columns(a) ? Action::adjoint : Action::forward; }

// The one of Action::gram and Action::gram_of_adjoint that has the smaller matrix.
inline Action short_side_action(const Profile& op) {
    return op.rows >= op.cols ? Action::gram : Action::gram_of_adjoint;
}

template <class T> class Operator;
template <class T> using OperatorPtr = std::shared_ptr<const Operator<T>>;

template <class T> class Operator {
  public:
    virtual ~Operator() = default;

    Index rows() const { return profile_.rows; }
    Index cols() const { return profile_.cols; }
    const Profile& profile() const { return profile_; }

    // The rows of A·X for an X of this width. If a method cannot hold those, the long vectors
    // stay with it: A·X then comes as its coordinates in an orthonormal basis of its own, a square
    // matrix, and Aᴴ takes coordinates in the latest such basis.
    Index long_length(Index width) const { return profile_.can.hold_long_vectors ? rows() : width; }

    virtual void multiply(Action action, ConstView<T> x, View<T> y) const = 0;
    Matrix<T> apply(Action action, ConstView<T> x) const {
        Matrix<T> y(gives_columns(action) ? cols() : long_length(x.cols), x.cols, Order::by_rows);
        multiply(action, x, y);
        return y;
    }
    // The first half of a Gram product, and the whole of it too if that saves a pass.
    virtual std::pair<Matrix<T>, Matrix<T>> apply_halves(Action action, ConstView<T> x) const {
        return {apply(first_half(action), x), Matrix<T>()};
    }
    std::pair<Matrix<T>, Matrix<T>> apply_both(Action action, ConstView<T> x) const {
        auto both = apply_halves(action, x);
        if (!both.second.data) both.second = apply(second_half(action), both.first);
        return both;
    }

    // A·X without the weights of A's rows, or Aᴴ·X without those of its columns.
    virtual Matrix<T> apply_unweighted(Action action, ConstView<T> x) const {
        return apply(action, x);
    }

    // The rest are offered as the profile says. The Gram matrix is AᴴA for Action::gram.
    virtual Matrix<T> gram_matrix(Action action) const {
        const Index n = action == Action::gram ? cols() : rows();
        Matrix<T> gram(n, n);
        for_each_block_of_axes(n, 0, n, [&](Index j, ConstView<T> axes) {
            copy<T>(apply(action, axes), gram.col_range(j, axes.cols));
        });
        return gram;
    }
    virtual Matrix<Double<T>> gram_in_double(Action action) const {
        return converted<Double<T>, T>(gram_matrix(action));
    }
    // 2^exponent·A with its entries rounded as they are read, where that has a norm near 1. This
    // must outlive the result.
    virtual OperatorPtr<Single<T>> in_single(int /*exponent*/) const { return nullptr; }
    // A square matrix with the same values and right vectors.
    virtual OperatorPtr<T> r_factor() const { return nullptr; }
    virtual std::optional<Entries> entries() const { return std::nullopt; }

    // A, or Aᴴ, as a dense matrix.
    Matrix<T> to_matrix(bool adjoint) const {
        if (const std::optional<Entries> own = entries())
            return (adjoint ? own->adjoint() : *own).template to_matrix<T>();
        const Index n = adjoint ? rows() : cols();
        return apply(adjoint ? Action::adjoint : Action::forward,
                     Matrix<T>::identity(n, n, Order::by_rows));
    }

    // Some rows of A, by as few products as will give them.
    Matrix<T> row_range(Index first, Index count) const {
        Matrix<T> band(count, cols(), Order::by_rows);
        if (cols() <= count)
            for_each_block_of_axes(cols(), 0, cols(), [&](Index j, ConstView<T> axes) {
                copy<T>(apply(Action::forward, axes).row_range(first, count),
                        band.col_range(j, axes.cols));
            });
        else
            for_each_block_of_axes(rows(), first, count, [&](Index i, ConstView<T> axes) {
                copy<T>(apply(Action::adjoint, axes).adjoint(),
                        band.row_range(i - first, axes.cols));
            });
        return band;
    }

    // Calls body(first column, block) on so many columns of the identity of this order, in blocks
    // whose products are small.
    template <class Body>
    void for_each_block_of_axes(Index order, Index first, Index count, const Body& body) const {
        const Index width = std::clamp<Index>((1 << 22) / std::max(rows(), cols()), 4, 64);
        for (Index j = first, end = first + count; j < end; j += width) {
            const Matrix<T> axes =
                Matrix<T>::zeros(order, std::min(width, end - j), Order::by_rows);
            for (Index i = 0; i < axes.cols; ++i) axes(j + i, i) = T(1);
            body(j, axes);
        }
    }

  protected:
    explicit Operator(Profile profile) : profile_(std::move(profile)) {}

    void multiply_twice(Action action, ConstView<T> x, View<T> y) const {
        multiply(second_half(action), apply(first_half(action), x), y);
    }

    Profile profile_;
};

// The transform for Operator::apply_unweighted().
inline Transform unweighted(Transform transform, Action action) {
    if (gives_columns(action)) transform.weigh_columns({});
    else transform.unweigh_rows();
    return transform;
}

// The lengths that the columns had before anything cancelled in them, from their Gram matrix. Its
// entries have errors of eps times two of these.
template <class T> std::vector<double> uncancelled_lengths(const Profile& op, ConstView<T> gram) {
    std::vector<double> lengths = op.cancelled_lengths;
    lengths.resize(gram.cols, op.rounding.cancelled);
    for (Index j = 0; j < gram.cols; ++j)
        lengths[j] = std::sqrt(square(lengths[j]) + std::max<double>(std::real(gram(j, j)), 0));
    return lengths;
}

// A Hermitian operator that is a function of blocks. It gives the same product for every action.
template <class T> class FunctionOperator final : public Operator<T> {
  public:
    using Function = std::function<void(ConstView<T> x, View<T> y)>;

    FunctionOperator(Profile profile, Function function)
        : Operator<T>(std::move(profile)), function_(std::move(function)) {}
    void multiply(Action, ConstView<T> x, View<T> y) const override { function_(x, y); }

  private:
    Function function_;
};

}  // namespace rnla
