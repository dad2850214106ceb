#include "reference.hpp"

namespace rnla::test {

Plain times(const Plain& a, const Plain& b) {
    CHECK(a.cols == b.rows);
    Plain c(a.rows, b.cols);
    for (Index i = 0; i < a.rows; ++i)
        for (Index p = 0; p < a.cols; ++p) {
            const Exact factor = a(i, p);
            for (Index j = 0; j < b.cols; ++j) c(i, j) += factor * b(p, j);
        }
    return c;
}

Plain adjoint(const Plain& a) {
    Plain result(a.cols, a.rows);
    for (Index i = 0; i < a.rows; ++i)
        for (Index j = 0; j < a.cols; ++j) result(j, i) = std::conj(a(i, j));
    return result;
}

Plain combination(Exact alpha, const Plain& a, Exact beta, const Plain& b) {
    CHECK(a.rows == b.rows && a.cols == b.cols);
    Plain result = a;
    for (std::size_t i = 0; i < a.entries.size(); ++i)
        result.entries[i] = alpha * a.entries[i] + beta * b.entries[i];
    return result;
}

Plain diagonal(const std::vector<double>& values) {
    Plain result(Index(values.size()), Index(values.size()));
    for (Index i = 0; i < result.rows; ++i) result(i, i) = values[i];
    return result;
}

Plain columns_of(const Plain& a, const std::vector<Index>& columns) {
    Plain result(a.rows, Index(columns.size()));
    for (Index i = 0; i < a.rows; ++i)
        for (Index j = 0; j < result.cols; ++j) result(i, j) = a(i, columns[j]);
    return result;
}

double size_of(const Plain& a) {
    double sum = 0, lost = 0;  // Kahan's: a running sum is less accurate than the kernels
    for (const Exact entry : a.entries) {
        const double term = std::norm(entry) - lost, next = sum + term;
        lost = (next - sum) - term;
        sum = next;
    }
    return std::sqrt(sum);
}

double distance(const Plain& a, const Plain& b) { return size_of(combination(1, a, -1, b)); }

double orthogonality_loss(const Plain& q) {
    const Plain identity = diagonal(std::vector<double>(q.cols, 1));
    double largest = 0;
    for (const Exact entry : combination(1, times(adjoint(q), q), -1, identity).entries) {
        CHECK(std::isfinite(std::abs(entry)));
        largest = std::max(largest, std::abs(entry));
    }
    return largest;
}

Plain noise(Index rows, Index cols, bool complex) {
    static std::minstd_rand source;
    const auto draw = [] { return double(source()) / 0x1p30 - 1; };
    Plain a(rows, cols);
    for (Exact& entry : a.entries) entry = {draw(), complex ? draw() : 0};
    return a;
}

Plain with_values(Index rows, Index cols, const std::vector<double>& values, bool complex) {
    Plain a(rows, cols);
    for (Index i = 0; i < Index(values.size()); ++i) a(i, i) = values[i];
    for (int step = 0; step < 8; ++step) {
        const Plain v = noise(a.rows, 1, complex);
        a = adjoint(combination(1, a, -2 / square(size_of(v)), times(v, times(adjoint(v), a))));
    }
    return a;
}

std::vector<double> geometric(Index count, double ratio, double first) {
    std::vector<double> values(count);
    for (Index i = 0; i < count; ++i) values[i] = first * std::pow(ratio, double(i));
    return values;
}

void lower_thresholds() {
    tuning.gram_depth = 7, tuning.gram_block_rows = 32, tuning.gram_private_bytes = 100;
    tuning.sparse_gram_rows = 9, tuning.sweep_rows = 24, tuning.sweep_cols = 48;
    tuning.tridiagonal_leaf = 3;
    tuning.parallel_work = 2e3;
    tuning.product_rows = 12;
    tuning.product_width_bytes = 128;
    tuning.product_panel_bytes = 2048;
    tuning.product_streams = 3;
    tuning.product_slice = 64;
    tuning.qr_block = 4;
    tuning.qr_leaf_bytes = 1024;
    tuning.jacobi_block = 4;
    tuning.sparse_slice_entries = 16;
    tuning.sketched_selection_work = 0;
}

}  // namespace rnla::test
