#include "rnla/solvers/least_squares/system.hpp"

#include "rnla/kernels/product.hpp"
#include "rnla/subspace/conjugate_gradients.hpp"

namespace rnla {

template <class T> RightSides<T>::RightSides(ConstView<T> given) : b(copy_of(given)) {
    for (const double size : column_sizes<T>(b)) {
        exponents.push_back(exponent_of(size));
        scale_by_power_of_two(b.col_range(Index(exponents.size()) - 1, 1), -exponents.back());
    }
    if (b.cols > 1) b = copy_of(b, Order::by_rows);
}

template <class T>
void RightSides<T>::restore(LeastSquaresAnswer<T>& answer, const Weights& factors,
                            int exponent) const {
    for (Index j = 0; j < b.cols; ++j) {
        answer.residual_norms[j] = std::ldexp(answer.residual_norms[j], exponents[j]);
        for (Index i = 0; i < answer.x.rows; ++i) {
            int own;
            const double factor = std::frexp(factors[factors.size() > 1 ? i : 0], &own);
            Real<T>* entry = as_reals(answer.x.address(i, j));
            for (Index c = 0; c < parts<T>; ++c)
                entry[c] = Real<T>(std::ldexp(entry[c] * factor, own + exponent + exponents[j]));
        }
    }
    require_in_range<T>(answer.x);
}

template <class T> Matrix<T> DampedSystem<T>::times(Action action, ConstView<T> x) const {
    Matrix<T> own;
    if (is_damped() && action != Action::adjoint) {
        x = own = copy_of(x, Order::by_rows);
        scale_rows(own, shrink);
    }
    Matrix<T> y = op.apply(action, x);
    if (action != Action::forward) scale_rows(y, shrink);
    return y;
}

template <class T> void DampedSystem<T>::subtract_damping(ConstView<T> y, View<T> out) const {
    if (!is_damped()) return;
    const Matrix<T> term = copy_of(y);
    scale_rows(term, diagonal), scale_rows(term, diagonal);
    subtract<T>(out, term, out);
}

template <class T>
Matrix<T> DampedSystem<T>::solve_normal(ConstView<T> p, ConstView<T> right,
                                        std::vector<double> targets, Iterations& iterations) const {
    constexpr Index steps_in_a_round = 100;
    const BlockMap<T> normal = [&](ConstView<T> z) {
        const Matrix<T> y = product(p, z, Order::by_rows), image = times(Action::gram, y);
        scale(y, Real<T>(-1));
        subtract_damping(y, image);
        return product(p.adjoint(), image);
    };
    return product(p,
                   conjugate_gradients<T>(normal, product(p.adjoint(), right), std::move(targets),
                                          steps_in_a_round, iterations, eps<T>));
}

template <class T> std::vector<double> weighed_norms(ConstView<T> a, const Weights& weights) {
    std::vector<double> norms(a.cols), sizes(a.rows);
    for (Index j = 0; j < a.cols; ++j) {
        for (Index i = 0; i < a.rows; ++i)
            sizes[i] = std::min(std::abs(a(i, j)) * (weights.empty() ? 1 : weights[i]), 1e300);
        norms[j] = norm_of(sizes);
    }
    return norms;
}

#define RNLA_INSTANTIATE(T)          \
    template struct RightSides<T>;   \
    template struct DampedSystem<T>; \
    template std::vector<double> weighed_norms(ConstView<T>, const Weights&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
