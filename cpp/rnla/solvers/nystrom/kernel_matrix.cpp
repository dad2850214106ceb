#include "rnla/solvers/nystrom/kernel_matrix.hpp"

#include <string>

#include "rnla/kernels/product.hpp"
#include "rnla/matrix/hermitian_block.hpp"
#include "rnla/operators/normalized.hpp"
#include "rnla/operators/source.hpp"
#include "rnla/solvers/eigenpairs/probe.hpp"

namespace rnla {
namespace {

std::string entry_name(Index i, Index j) {
    return "K[" + std::to_string(i) + ", " + std::to_string(j) + "]";
}

}  // namespace

template <class T>
KernelMatrix<T>::KernelMatrix(std::vector<double> its_diagonal, Read reader,
                              std::vector<double> precisions)
    : diagonal(std::move(its_diagonal)), read(std::move(reader)),
      precisions_(std::move(precisions)) {
    for (const double own : diagonal) largest_ = std::max(largest_, std::abs(own));
    // A small entry may have come of cancellation among the largest.
    floor_ = 500 * std::min<double>(least_positive(precisions_), eps<float>) * largest_;
    precisions_.resize(diagonal.size(), double(precisions_[0]));
}

template <class T>
KernelMatrix<T> KernelMatrix<T>::of(const Panel& k, std::vector<double> precisions) {
    Source source(k);
    with_entry_type(k.type, [&](auto zero) {
        using S = decltype(zero);
        const NormalizedOperator<S> op(*source.open<S>(), Orientation::as_given,
                                       Scaling::if_far_from_one);
        require_hermitian(RandomProduct<S>(op).probe, op.profile().rounding, "K");
    });
    std::vector<double> diagonal(k.rows);
    T entry;
    for (Index i = 0; i < k.rows; ++i)
        k.write<T>(i, i, column_view(&entry, 1)), diagonal[i] = std::real(entry);
    const auto read = [k](Indices rows, Indices columns, View<T> out) {
        write_hermitian_block(k, rows, columns, out);
    };
    return {std::move(diagonal), read, std::move(precisions)};
}

template <class T>
Matrix<T> KernelMatrix<T>::checked_residual(Indices indices, ConstView<T> rows) const {
    Matrix<T> block(rows.rows, rows.rows);
    const auto for_each_pair = [&](const auto& visit) {
        for (Index q = 0; q < block.cols; ++q)
            for (Index p = 0; p <= q; ++p)
                visit(p, q, indices[p], indices[q], leeway(indices[p], indices[q]));
    };
    read(indices, indices, block);
    for_each_pair([&](Index p, Index q, Index i, Index j, double allowed) {
        if (p == q && std::abs(block(p, p) - diagonal[i]) > allowed)
            throw NotSemidefinite("diagonal[" + std::to_string(i) + "] differs from " +
                                  entry_name(i, i));
        if (std::abs(block(p, q) - conj(block(q, p))) > allowed)
            throw NotSemidefinite("K is not Hermitian (symmetric): " + entry_name(i, j) +
                                  " is not the conjugate of " + entry_name(j, i));
    });
    subtract_product<T>(rows, rows.adjoint(), block);
    const auto root = [&](Index p) {
        return std::sqrt(std::abs(block(p, p)) + leeway(indices[p], indices[p]));
    };
    for_each_pair([&](Index p, Index q, Index i, Index j, double allowed) {
        if (std::abs(block(p, q)) > root(p) * root(q) + allowed)
            throw NotSemidefinite("K is not positive semidefinite: " + entry_name(i, j) +
                                  " would leave a negative pivot");
    });
    return block;
}

#define RNLA_INSTANTIATE(T) template class KernelMatrix<T>;
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
