#include "rnla/operators/gram.hpp"

#include "rnla/kernels/product.hpp"
#include "rnla/operators/dense.hpp"

namespace rnla {
namespace {

template <class T> class ThroughGram final : public Operator<T> {
  public:
    explicit ThroughGram(const Operator<T>& base)
        : Operator<T>(base.profile()), base_(base), gram_(base.gram_in_double(Action::gram)) {}

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        using D = Double<T>;
        if (action != Action::gram) base_.multiply(action, x, y);
        else Panel::owning(product<D>(gram_, converted<D, T>(x))).write(0, 0, y);
    }

  private:
    const Operator<T>& base_;
    Matrix<Double<T>> gram_;
};

}  // namespace

template <class T> FunctionOperator<T> gram_operator(ConstView<T> gram) {
    Profile profile = dense_profile<T>(Panel::of(gram));
    profile.cost.column /= 2;  // one product stands for two
    return {profile, [gram](ConstView<T> x, View<T> y) { multiply(gram.adjoint(), x, y); }};
}

Profile gram_profile(const Profile& op) {
    Profile gram;
    gram.rows = gram.cols = op.short_side();
    gram.rounding = op.rounding;
    gram.cost.term = op.cost.term, gram.cost.block = streamed_reals;
    gram.cost.column = op.cost.term * square(double(gram.cols)) / 2;
    return gram;
}

template <class T> OperatorPtr<T> through_gram(const Operator<T>& op) {
    return std::make_shared<ThroughGram<T>>(op);
}

#define RNLA_INSTANTIATE(T)                                   \
    template FunctionOperator<T> gram_operator(ConstView<T>); \
    template OperatorPtr<T> through_gram(const Operator<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
