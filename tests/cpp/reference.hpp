// Plain loops in double precision that share no code with the kernels, and test matrices.
#pragma once

#include <cstring>
#include <random>
#include <vector>

#include "check.hpp"
#include "rnla/core/matrix.hpp"
#include "rnla/core/tuning.hpp"

namespace rnla::test {

using Exact = std::complex<double>;

struct Plain {
    Index rows, cols;
    std::vector<Exact> entries;

    Plain(Index m, Index n) : rows(m), cols(n), entries(m * n) {}
    template <class T> Plain(const ConstView<T>& a) : Plain(a.rows, a.cols) {
        for (Index i = 0; i < rows; ++i)
            for (Index j = 0; j < cols; ++j) (*this)(i, j) = a(i, j);
    }

    Exact& operator()(Index i, Index j) { return entries[i * cols + j]; }
    Exact operator()(Index i, Index j) const { return entries[i * cols + j]; }

    template <class T> Matrix<T> as(Order order = Order::by_columns) const {
        Matrix<T> a(rows, cols, order);
        for (Index i = 0; i < rows; ++i)
            for (Index j = 0; j < cols; ++j)
                if constexpr (is_complex<T>) a(i, j) = T((*this)(i, j));
                else a(i, j) = T((*this)(i, j).real());
        return a;
    }
};

Plain times(const Plain& a, const Plain& b);
Plain adjoint(const Plain& a);
// alpha·A + beta·B
Plain combination(Exact alpha, const Plain& a, Exact beta, const Plain& b);
Plain diagonal(const std::vector<double>& values);
Plain columns_of(const Plain& a, const std::vector<Index>& columns);
// In the Frobenius norm.
double size_of(const Plain& a);
double distance(const Plain& a, const Plain& b);
// The largest entry of QᴴQ - I.
double orthogonality_loss(const Plain& q);

// Entries in (-1, 1).
Plain noise(Index rows, Index cols, bool complex);
// These singular values, and then zeros, between products of random reflectors.
Plain with_values(Index rows, Index cols, const std::vector<double>& values, bool complex);

template <class T> Matrix<T> noise(Index rows, Index cols, Order order = Order::by_columns) {
    return noise(rows, cols, is_complex<T>).template as<T>(order);
}

template <class T>
Matrix<T> with_values(Index rows, Index cols, const std::vector<double>& values,
                      Order order = Order::by_columns) {
    return with_values(rows, cols, values, is_complex<T>).template as<T>(order);
}

// first, first·ratio, ...
std::vector<double> geometric(Index count, double ratio, double first = 1);

template <class T> bool same_bits(const Matrix<T>& a, const Matrix<T>& b) {
    return a.size() == b.size() && std::memcmp(a.data, b.data, a.size() * sizeof(T)) == 0;
}

constexpr Order both_orders[] = {Order::by_columns, Order::by_rows};

// Sends small input down the paths meant for large input.
void lower_thresholds();

}  // namespace rnla::test
