// A positive semidefinite matrix that is read a block at a time, and what a block shows of its
// faults.
#pragma once

#include <functional>
#include <stdexcept>

#include "rnla/matrix/panel.hpp"

namespace rnla {

// K is not Hermitian, has a negative pivot, or does not have its diagonal.
struct NotSemidefinite : std::invalid_argument {
    using std::invalid_argument::invalid_argument;
};

template <class T> class KernelMatrix {
  public:
    using Indices = const std::vector<Index>&;
    using Read = std::function<void(Indices rows, Indices columns, View<T> out)>;

    // `precisions` are the relative errors in each row's entries, or one for all.
    KernelMatrix(std::vector<double> its_diagonal, Read reader, std::vector<double> precisions);
    // It borrows the panel. Throws NonFiniteInput, or std::invalid_argument if it is not Hermitian.
    static KernelMatrix of(const Panel& k, std::vector<double> precisions);

    const std::vector<double> diagonal;
    const Read read;

    double largest() const { return largest_; }
    // The errors in diagonal entry i, once so many columns have been eliminated.
    double rounding(Index i, Index rank) const {
        return (2 * precisions_[i] +
                4 * std::sqrt(double(rank)) * eps<double>)*std::abs(diagonal[i]);
    }
    // An entry that is further off than this is clearly wrong, however it was computed.
    double leeway(Index i, Index j) const {
        return std::sqrt(std::sqrt(std::max(precisions_[i], precisions_[j]))) *
                   std::sqrt(std::abs(diagonal[i])) * std::sqrt(std::abs(diagonal[j])) +
               floor_;
    }

    // K - F·Fᴴ at these rows and columns, given those rows of F. Throws NotSemidefinite.
    Matrix<T> checked_residual(Indices indices, ConstView<T> rows) const;

  private:
    std::vector<double> precisions_;
    double largest_ = 0, floor_ = 0;
};

}  // namespace rnla
