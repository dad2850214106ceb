#include "rnla/solvers/nystrom.hpp"

#include <cstdio>
#include <numeric>

#include "rnla/certificates/certificate.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/matrix/transform.hpp"
#include "rnla/solvers/nystrom/pivots.hpp"

namespace rnla {

// Tuned on bench/kernels.py.
namespace cost::nystrom {
constexpr Index most_proposals = 128;
constexpr Index entries_per_request = 1 << 19;
constexpr Index rows_per_task = 256;
}  // namespace cost::nystrom

namespace {

constexpr Index checked_rows = 8;

// The diagonal of K - F·Fᴴ, which is the certificate.
template <class T> class ResidualDiagonal {
  public:
    explicit ResidualDiagonal(const KernelMatrix<T>& k)
        : k_(k), entries_(k.diagonal), weights_(entries_.size()) {
        review(0);
        trace_ = positive_ + negative_;
    }

    // What rounding has made negative counts too, so that nothing cancels.
    double error() const { return trace_ > 0 ? (positive_ + negative_) / trace_ : 0; }
    double share(double squares) const { return squares / trace_; }
    // Entries that are less exact than their type show it by as much on either side of zero.
    bool is_noise() const { return positive_ <= 2 * negative_; }
    // For proposals.
    const std::vector<double>& weights() const { return weights_; }

    // Of F, whose last so many columns are new.
    void subtract(ConstView<T> factor, Index count, const std::vector<Index>& pivots) {
        const ConstView<T> added = factor.col_range(factor.cols - count, count);
        parallel_ranges(added.rows, cost::nystrom::rows_per_task, cost::move * double(added.size()),
                        [&](Index first, Index rows) {
                            for (Index i = first; i < first + rows; ++i)
                                entries_[i] -=
                                    kernels<T>().sum_squares(added.address(i, 0), count, 1);
                        });
        for (const Index i : pivots) entries_[i] = 0;
        review(factor.cols);
    }

  private:
    void review(Index rank) {
        positive_ = negative_ = 0;
        for (Index i = 0; i < Index(entries_.size()); ++i) {
            const double own = entries_[i], size = own == 0 ? 0 : std::abs(own) / k_.largest();
            if (!(own >= -k_.leeway(i, i))) refuse(i, rank);
            (own > 0 ? positive_ : negative_) += size;
            weights_[i] = own > k_.rounding(i, rank) ? size : 0;
        }
    }

    [[noreturn]] void refuse(Index i, Index rank) const {
        char message[160];
        std::snprintf(message, sizeof message,
                      "K is not positive semidefinite: row %lld has the negative pivot %.3g after "
                      "%lld columns",
                      static_cast<long long>(i), entries_[i], static_cast<long long>(rank));
        throw NotSemidefinite(message);
    }

    const KernelMatrix<T>& k_;
    std::vector<double> entries_, weights_;
    double positive_ = 0, negative_ = 0, trace_ = 0;  // over K's largest entry
};

// Step 3. The last columns of `factor` are written. Returns their squared lengths, over K's largest
// entry.
template <class T>
std::vector<double> eliminate(const KernelMatrix<T>& k, View<T> factor,
                              const std::vector<Index>& earlier, const Pivots<T>& pivots) {
    using namespace cost::nystrom;
    const Index n = factor.rows, count = pivots.lower.cols, rank = factor.cols - count;
    const View<T> old = factor.col_range(0, rank), added = factor.col_range(rank, count);
    const std::vector<Index> all = identity_order(n);
    for (Index top = 0, height = even_piece(n, entries_per_request / count); top < n;
         top += height) {
        const Index rows = std::min(height, n - top);
        k.read(slice(all, top, rows), pivots.indices, added.row_range(top, rows));
    }
    subtract_product<T>(old, select_rows<T>(old, pivots.indices).adjoint(), added);
    for (const Index i : earlier) fill(added.row_range(i, 1), T(0));

    const Matrix<double> parts = Matrix<double>::zeros(count, ceil_div(n, rows_per_task));
    const double unit = 1 / std::sqrt(k.largest());
    parallel_ranges(
        n, rows_per_task, product_flops<T>(n, count, count + 16), [&](Index top, Index rows) {
            const Matrix<T> band = copy_of(added.row_range(top, rows).transposed(), Order::by_rows);
            forward_substitute<T>(pivots.lower.transposed(), band);
            for (Index j = 0; j < count; ++j)
                parts(j, top / rows_per_task) =
                    kernels<T>().sum_squares(band.address(j, 0), rows, unit);
            copy(band.transposed(), added.row_range(top, rows));
        });
    for (Index j = 0; j < count; ++j)
        copy(pivots.lower.row_range(j, 1), added.row_range(pivots.indices[j], 1));
    std::vector<double> squares(count);
    for (Index task = 0; task < parts.cols; ++task)
        for (Index j = 0; j < count; ++j) squares[j] += parts(j, task);
    return squares;
}

// How many proposals to draw, and the most to accept. Their own block of K costs a small part of
// the columns that the last round has gained.
std::pair<Index, Index> round_size(Index accepted, Index n, Index wanted, Preference preference) {
    constexpr Index least = 4;
    const auto affordable = Index(std::sqrt(double(n) * double(accepted) / 10));
    const Index count =
        std::clamp(std::min(affordable, 2 * wanted), least, cost::nystrom::most_proposals);
    if (preference == Preference::first) return {count, wanted};
    return {2 * count, std::min(wanted, count / 2)};
}

template <class T> void set_capacity(Matrix<T>& factor, Index rank, Index capacity) {
    Matrix<T> other(factor.rows, capacity, Order::by_rows);
    copy(factor.col_range(0, rank), other.col_range(0, rank));
    factor = std::move(other);
}

}  // namespace

template <class T>
Nystrom<T> nystrom(const KernelMatrix<T>& k, const NystromOptions& options, Random& random) {
    const Index n = Index(k.diagonal.size());
    const double tol = options.tol.value_or(0);
    ResidualDiagonal<T> rest(k);
    Nystrom<T> result{{n, options.tol ? 0 : options.rank, Order::by_rows}, {}, {}, {}};
    auto& [factor, pivots, errors, converged] = result;
    Index rank = 0;
    bool is_rounding = false;
    for (Index round = 1, count = 1; rank < options.rank && rest.error() > tol; ++round) {
        // Columns past the one that meets tol are wasted, so a round adds only a small part.
        const Index wanted = std::min(options.rank - rank, tol > 0 ? 2 + rank / 8 : n);
        const auto [drawn, most] = round_size(count, n, wanted, options.preference);
        const Pivots<T> next = accepted_pivots<T>(k, factor.col_range(0, rank), pivots,
                                                  proposed_pivots(rest.weights(), drawn, random),
                                                  most, options.preference, random);
        if ((is_rounding = next.indices.empty())) break;
        if (const Index needed = rank + next.lower.cols; needed > factor.cols)
            set_capacity(factor, rank, std::min(2 * needed, options.rank));
        const std::vector<double> squares =
            eliminate<T>(k, factor.col_range(0, rank + next.lower.cols), pivots, next);
        count = 0;
        for (double error = rest.error(); count < next.lower.cols && (tol == 0 || error > tol);
             ++count) {
            errors.push_back(rest.share(squares[count])), pivots.push_back(next.indices[count]);
            error -= errors.back();
        }
        rank += count;
        rest.subtract(factor.col_range(0, rank), count, pivots);
        if (options.progress) options.progress(round, rest.error());
        if ((is_rounding = rest.is_noise())) break;
    }
    if (rank < factor.cols) set_capacity(factor, rank, rank);
    // The diagonal is no certificate for an indefinite K, such as distances, which may leave none.
    const std::vector<Index> sample = random.sample(n, std::min(n, checked_rows));
    k.checked_residual(sample, select_rows<T>(factor, sample));
    errors.push_back(rest.error());
    std::partial_sum(errors.rbegin(), errors.rend(), errors.rbegin());
    if (options.tol)
        converged = rest.error() <= tol ||
                    (tol == 0 && (is_rounding || rest.error() <= promised_floor * eps<double>));
    return result;
}

#define RNLA_INSTANTIATE(T) \
    template Nystrom<T> nystrom(const KernelMatrix<T>&, const NystromOptions&, Random&);
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
