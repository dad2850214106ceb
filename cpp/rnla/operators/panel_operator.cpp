#include "rnla/operators/panel_operator.hpp"

#include "rnla/matrix/sparse_panel.hpp"
#include "rnla/operators/dense.hpp"
#include "rnla/operators/sparse.hpp"
#include "rnla/reductions/gram_sum.hpp"

namespace rnla {
namespace {

template <class T> bool rounds(const Panel& panel) { return eps_of(panel.type) < eps<T>; }

// Dense kernels shift as they read. A sparse panel is shifted once, in a copy.
template <class T> Entries ready_to_read(Entries a) {
    if (!a.panel.is_sparse()) return a;
    return rounds<T>(a.panel) ? without_shift<Double<T>>(std::move(a))
                              : without_shift<T>(std::move(a));
}

// The power of two that the kernels apply: one that brings entries into the range of T before they
// are rounded to it.
template <class T> int exponent_as_read(const Entries& a) {
    if (!rounds<T>(a.panel)) return 0;
    const Transform& transform = a.transform;
    return transform.weights.empty() ? transform.exponent
                                     : -exponent_of(norm_of(transform.lengths));
}

// What is left to fold into the vectors after that.
Transform remainder(Transform transform, int applied) {
    if (applied == 0) return transform;
    for (auto& mean : transform.deferred) mean *= std::ldexp(1.0, applied);
    for (double& length : transform.lengths) length = std::ldexp(length, applied);
    for (double& weight : transform.weights)
        weight = std::ldexp(weight, transform.exponent - applied);
    transform.exponent = 0;
    return transform;
}

template <class T> class PanelOperator final : public Operator<T> {
  public:
    PanelOperator(Profile profile, Entries entries, Means means, Panel gram)
        : Operator<T>(std::move(profile)), entries_(ready_to_read<T>(std::move(entries))),
          as_read_{entries_.panel,
                   {entries_.transform.shift,
                    {},
                    {},
                    exponent_as_read<T>(entries_),
                    entries_.transform.fill}},
          means_(means),
          fold_(remainder(entries_.transform, as_read_.transform.exponent), this->rows(), means),
          gram_(std::move(gram)) {}

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        if (!fold_.takes(action)) return this->multiply_twice(action, x, y);
        const auto kernels = entries_.panel.is_sparse() ? multiply_sparse<T> : multiply_dense<T>;
        fold_.multiply([&](auto&&... arguments) { kernels(as_read_, arguments...); }, action, x, y);
    }

    Matrix<T> apply_unweighted(Action action, ConstView<T> x) const override {
        return block_operator<T>(entries_.panel, unweighted(entries_.transform, action))
            ->apply(action, x);
    }

    Matrix<T> gram_matrix(Action action) const override {
        if (!this->profile_.cost.has_gram()) return Operator<T>::gram_matrix(action);
        if (!gram_.is_empty() && action == short_side_action(this->profile_))
            return copy_of(gram_.dense<T>());
        return summed<T>(action);
    }

    Matrix<Double<T>> gram_in_double(Action action) const override {
        if constexpr (std::is_same_v<T, Double<T>>) return gram_matrix(action);
        else return summed<Double<T>>(action);
    }

    OperatorPtr<Single<T>> in_single(int exponent) const override {
        Entries scaled = entries_;
        scaled.transform.exponent = exponent;
        return panel_operator<Single<T>>(this->profile_.in_single(exponent), scaled, means_);
    }

    std::optional<Entries> entries() const override { return entries_; }

  private:
    template <class S> Matrix<S> summed(Action action) const {
        GramSum sum(action == Action::gram ? Side::rows : Side::columns, entry_type<S>);
        sum.add(entries_.panel, entries_.transform);
        return sum.release<S>(entries_.transform.weights);
    }

    Entries entries_, as_read_;
    Means means_;
    Fold<T> fold_;
    Panel gram_;
};

}  // namespace

template <class T>
OperatorPtr<T> panel_operator(Profile profile, Entries entries, Means means, Panel gram) {
    return std::make_shared<PanelOperator<T>>(std::move(profile), std::move(entries), means,
                                              std::move(gram));
}

#define RNLA_INSTANTIATE(T) \
    template OperatorPtr<T> panel_operator<T>(Profile, Entries, Means, Panel);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
