#include "rnla/factor/factorization.hpp"

#include "rnla/factor/householder.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// R is the right factor. The left one is Q if there are no signs.
template <class T> class DenseFactorization final : public Factorization<T> {
  public:
    DenseFactorization(Matrix<T> r, Weights signs) : r_(std::move(r)), signs_(std::move(signs)) {
        this->negative = std::count(signs_.begin(), signs_.end(), -1.0);
        this->column_cost = dense_solve_cost<T>(double(r_.rows));
    }
    explicit DenseFactorization(Matrix<T> a)
        : r_(a.rows, a.cols), reflectors_(std::move(a)), qr_(reflectors_) {
        qr_.factor(r_.cols), qr_.write_r(r_);
        this->column_cost = 2 * dense_solve_cost<T>(double(r_.rows));
    }

    Matrix<T> times(Factor factor, ConstView<T> x) const override {
        if (factor == Factor::right) return product<T>(r_, x, Order::by_rows);
        const Matrix<T> y = copy_of(x);
        if (signs_.empty()) return qr_.apply(y), copy_of<T>(y, Order::by_rows);
        return scale_rows<T>(y, signs_), product<T>(r_.adjoint(), y, Order::by_rows);
    }

    Matrix<T> solve(Factor factor, ConstView<T> b) const override {
        const Matrix<T> x = copy_of(b);
        if (factor == Factor::right) back_substitute<T>(r_, x);
        else if (signs_.empty()) qr_.apply_adjoint(x);
        else forward_substitute<T>(r_, x), scale_rows<T>(x, signs_);
        return copy_of<T>(x, Order::by_rows);
    }

  private:
    Matrix<T> r_, reflectors_;
    HouseholderQR<T> qr_;
    Weights signs_;
};

template <class T> class SparseFactorization final : public Factorization<T> {
  public:
    // Each factor takes the root of each pivot's modulus.
    explicit SparseFactorization(SparseLU<T> lu) : lu_(std::move(lu)) {
        auto& [lower, upper] = lu_;
        const Index n = lower.beside.rows;
        if (lower.row_places == upper.column_places)
            this->negative = std::count_if(upper.diagonal.begin(), upper.diagonal.end(),
                                           [](T pivot) { return std::real(pivot) < 0; });
        std::vector<double> inverses(n);
        for (Index j = 0; j < n; ++j) {
            const double root = std::sqrt(std::abs(upper.diagonal[j]));
            lower.diagonal[j] *= root, upper.diagonal[j] /= root, inverses[j] = 1 / root;
            for (Index p = lower.beside.offsets[j]; p < lower.beside.offsets[j + 1]; ++p)
                lower.beside.values[p] *= root;
        }
        for (Index p = 0; p < upper.beside.entries(); ++p)
            upper.beside.values[p] *= inverses[upper.beside.indices[p]];
        this->column_cost = sparse_solve_cost<T>(
            double(lower.beside.entries() + upper.beside.entries()), double(n));
    }

    Matrix<T> times(Factor factor, ConstView<T> x) const override { return of(factor).times(x); }
    Matrix<T> solve(Factor factor, ConstView<T> b) const override { return of(factor).solve(b); }

  private:
    const SparseTriangle<T>& of(Factor factor) const {
        return factor == Factor::left ? lu_.lower : lu_.upper;
    }

    SparseLU<T> lu_;
};

}  // namespace

template <class T> FactorizationPtr<T> dense_factorization(Matrix<T> a, Pivoting pivoting) {
    if (a.row_stride != 1) a = copy_of<T>(a);
    if (pivoting == Pivoting::partial) return std::make_unique<DenseFactorization<T>>(std::move(a));
    Weights signs(a.rows);
    if (!signed_cholesky<T>(a, signs.data())) return nullptr;
    return std::make_unique<DenseFactorization<T>>(std::move(a), std::move(signs));
}

template <class T> FactorizationPtr<T> sparse_factorization(SparseLU<T> lu) {
    return std::make_unique<SparseFactorization<T>>(std::move(lu));
}

#define RNLA_INSTANTIATE(T)                                                \
    template FactorizationPtr<T> dense_factorization(Matrix<T>, Pivoting); \
    template FactorizationPtr<T> sparse_factorization(SparseLU<T>);
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
