#include "rnla/solvers/eigenpairs/pencil.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// The real part of each column's product with its counterpart.
template <class T> std::vector<double> column_products(ConstView<T> x, ConstView<T> y) {
    constexpr Index band = 256;  // two levels of sums keep the errors small
    std::vector<double> sums(x.cols), part(x.cols);
    for (Index first = 0; first < x.rows; first += band) {
        for (Index i = first; i < std::min(first + band, x.rows); ++i)
            for (Index j = 0; j < x.cols; ++j) part[j] += std::real(conj(x(i, j)) * y(i, j));
        for (Index j = 0; j < x.cols; ++j) sums[j] += std::exchange(part[j], 0);
    }
    return sums;
}

// Rounding may leave a singular matrix with positive pivots. Inverse iteration then finds a vector
// whose squared length in it is nothing beside the terms on its diagonal.
template <class T>
bool is_singular(const Factorization<T>& factors, const std::vector<double>& diagonal) {
    Weights roots = diagonal;
    for (double& root : roots) root = std::sqrt(root);
    Matrix<T> x(Index(roots.size()), 1, Order::by_rows);
    Random(3).fill_uniform(x);
    for (int step = 0; step < 2; ++step) {
        normalize<T>(x), scale_rows<T>(x, roots);
        scale_rows<T>(x = factors.solve(x), roots);
        if (!all_finite<T>(x)) return true;
    }
    return norm(x) * eps<T> > 1;
}

}  // namespace

template <class T>
HermitianMatrix<T>::HermitianMatrix(const Operator<T>& matrix, Forms<T> own_forms, const char* name,
                                    double entries_eps, double products_eps)
    : op(matrix), forms(std::move(own_forms)), product(op), entry_eps(entries_eps),
      product_eps(products_eps) {
    require_hermitian(probe, {entry_eps, 0, op.profile().rounding.bounded}, name);
}

template <class T> double HermitianMatrix<T>::norm() const {
    constexpr int power_steps = 4;
    if (norm_) return *norm_;
    Matrix<T> x = normalized_copy<T>(product.y.col_range(0, 1));
    norm_ = probe.norm;
    for (int step = 0; step < power_steps; ++step)
        norm_ = std::max(*norm_, normalize<T>(x = op.apply(Action::forward, x)));
    return *norm_;
}

template <class T> double HermitianMatrix<T>::noise() const {
    return std::max(product_eps * norm(), entry_eps > eps<T> ? probe.noise() : 0);
}

double MeasuredPairs::excess(Index i, double tol) const {
    if (residuals[i] == 0) return 0;
    return residuals[i] / (tol * std::abs(values[i]) + promised_floor * noise[i]);
}

double MeasuredPairs::excess(double tol) const {
    double worst = 0;
    for (Index i = 0; i < Index(values.size()); ++i) worst = std::max(worst, excess(i, tol));
    return worst;
}

double MeasuredPairs::error() const {
    double worst = 0;
    for (Index i = 0; i < Index(values.size()); ++i)
        if (excess(i, 0) > 1)
            worst = std::max(worst, residuals[i] / std::max(std::abs(values[i]), residuals[i]));
    return worst;
}

template <class T>
Pencil<T>::Pencil(const HermitianMatrix<T>& stiffness, const HermitianMatrix<T>* mass,
                  const FactorMeans& means)
    : a(stiffness), m(mass) {
    if (!m) return;
    std::vector<double> diagonal;
    const auto only_note = [&](std::vector<double>& own) {
        diagonal = std::exchange(own, std::vector<double>(own.size()));
    };
    factors_ = DirectSolver<T>(order(), {m->forms}, means)
                   .factor({1}, 0, only_note, Pivoting::symmetric)
                   .factors;
    if (factors_ && factors_->negative == 0 && !is_singular(*factors_, diagonal)) return;
    const Index negative = factors_ ? factors_->negative.value_or(0) : 0;
    throw std::invalid_argument(
        "M is not positive definite: it gives some vector a squared length that is " +
        std::string(negative > 0 ? "negative, or zero but for rounding" : "zero, or negative") +
        ". If some unknowns have no mass, eliminate them or give them a little");
}

template <class T> Matrix<T> Pencil<T>::mass_times(ConstView<T> x) const {
    return m ? m->op.apply(Action::forward, x) : copy_of(x, Order::by_rows);
}

template <class T> Matrix<T> Pencil<T>::factor_times(Factor factor, ConstView<T> x) const {
    return m ? factors_->times(factor, x) : copy_of(x, Order::by_rows);
}

template <class T> Matrix<T> Pencil<T>::factor_solve(Factor factor, ConstView<T> b) const {
    return m ? factors_->solve(factor, b) : copy_of(b, Order::by_rows);
}

template <class T> FunctionOperator<T> Pencil<T>::reduced() const {
    Profile profile = Profile::plain<T>(order(), order());
    profile.cost = a.op.profile().cost, profile.cost.column += factor_cost();
    profile.rounding.bounded = false;
    return {profile, [this](ConstView<T> x, View<T> y) {
                const Matrix<T> image = a.op.apply(Action::forward, factor_solve(Factor::right, x));
                copy<T>(factor_solve(Factor::left, image), y);
            }};
}

template <class T> double Pencil<T>::mass_spread() const {
    return m ? least_positive(m->probe.row_lengths) / largest(m->probe.row_lengths) : 1;
}

// Cholesky QR only combines the columns, so each row keeps its own precision. Columns that depend
// on each other go by way of F instead.
template <class T> void Pencil<T>::extend(ConstView<T> basis, View<T> block, Random& random) const {
    // Twice is not enough where the first round has left only rounding errors along the basis.
    constexpr int most_rounds = 5;
    double along = 0;
    for (int round = 0; round < 2 || (along > 0.5 && round < most_rounds); ++round) {
        if (basis.cols > 0) {
            const Matrix<T> parts = product<T>(basis.adjoint(), mass_times(block));
            subtract_product<T>(basis, parts, block), along = norm<T>(parts);
        }
        Matrix<T> gram = product<T>(block.adjoint(), mass_times(block));
        const Matrix<T> before = copy_of<T>(gram);
        const std::optional<Matrix<T>> r = cholesky_factor(std::move(gram));
        bool independent = r.has_value();
        for (Index j = 0; j < block.cols && independent; ++j)
            independent = abs2((*r)(j, j)) > 1e-6 * std::real(before(j, j));
        if (independent) {
            multiply_in_place<T>(block, triangular_inverse<T>(*r));
        } else {
            const Matrix<T> y = factor_times(Factor::right, block);
            extend_basis<T>(basis.cols > 0 ? factor_times(Factor::right, basis) : basis, y, random);
            copy<T>(factor_solve(Factor::right, y), block);
        }
    }
}

template <class T> MeasuredPairs Pencil<T>::measure(ConstView<T> vectors) const {
    const Matrix<T> image = a.op.apply(Action::forward, vectors), masses = mass_times(vectors);
    const std::vector<double> squares = column_products<T>(vectors, masses),
                              lengths = column_norms<T>(vectors), weights = column_norms<T>(masses);
    MeasuredPairs pairs{{column_products<T>(vectors, image), {}}, {}};
    for (Index j = 0; j < vectors.cols; ++j) pairs.values[j] /= squares[j];
    scale_columns(masses, std::vector<T>(pairs.values.begin(), pairs.values.end()));
    subtract<T>(image, masses, image);
    pairs.residuals = column_norms<T>(image);
    for (Index j = 0; j < vectors.cols; ++j) {
        pairs.residuals[j] /= weights[j];
        pairs.noise.push_back((a.noise() + (m ? std::abs(pairs.values[j]) * m->noise() : 0)) *
                              lengths[j] / weights[j]);
    }
    return pairs;
}

#define RNLA_INSTANTIATE(T)             \
    template struct HermitianMatrix<T>; \
    template class Pencil<T>;
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
