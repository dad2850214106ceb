#include "rnla/operators/sparse.hpp"

#include <atomic>

#include "rnla/core/errors.hpp"
#include "rnla/core/interrupt.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/sparse.hpp"
#include "rnla/operators/centered.hpp"
#include "rnla/operators/tiled_distance.hpp"

namespace rnla {
namespace {

// Calls visit(row, column, position) for the entries in rows [first, last).
template <class T, class Visit>
void for_each_entry(const SparseRows<T>& s, Index first, Index last, const Visit& visit) {
    s.with_structure([&](auto offsets, auto indices) {
        for (Index i = first; i < last; ++i)
            for (Index p = offsets[i], end = offsets[i + 1]; p < end; ++p)
                visit(i, Index(indices[p]), p);
    });
}

template <class T> bool has_duplicates(const SparseRows<T>& s) {
    const Index slices = 8;
    const std::vector<Index> bounds = balanced_slices(s, slices);
    std::atomic<bool> found{false};
    parallel_for(slices, cost::move * double(entry_count(s)), [&](Index slice) {
        const bool increasing = s.with_structure([&](auto offsets, auto indices) {
            int descents = 0;
            for (Index i = bounds[slice]; i < bounds[slice + 1] && !descents; ++i)
                for (Index p = offsets[i] + 1, end = offsets[i + 1]; p < end; ++p)
                    descents |= indices[p] <= indices[p - 1];
            return !descents;
        });
        if (increasing) return;
        std::vector<Index> last_row(s.cols, -1);
        for_each_entry(s, bounds[slice], bounds[slice + 1], [&](Index i, Index j, Index) {
            if (std::exchange(last_row[j], i) == i) found = true;
        });
    });
    return found;
}

template <class T> class SparseOperator final : public Operator<T> {
  public:
    SparseOperator(SparseRows<T> stored, bool transposed)
        : Operator<T>(transposed ? stored.cols : stored.rows,
                      transposed ? stored.rows : stored.cols),
          s_(stored), transposed_(transposed) {
        if (has_duplicates(s_)) rebuild([](Index) { return std::vector<Index>(); });
        this->profile_.cost.column_flops =
            product_flops<T>(cost::sparse::entry * entry_count(s_) + s_.rows + s_.cols, 1, 1);
        this->profile_.cost.block = std::max(cost::sparse::least_block, narrow_width<T>());
        measure();
    }

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        // A transpose is the adjoint of the conjugate.
        const bool along_rows =
            (action == Action::forward || action == Action::gram) != transposed_;
        if (action == Action::forward || action == Action::adjoint)
            sparse_multiply(s_, transposed_,
                            along_rows ? Sweep::gather : Sweep::scatter, x, y);
        else if (along_rows && worth_fusing(x.cols))
            sparse_multiply(s_, transposed_, Sweep::fused, x, y);
        else this->multiply_twice(action, x, y);
    }

    std::optional<double> distance(ConstView<T> left, ConstView<T> right) const override {
        if (product_flops<T>(s_.rows, left.cols + 16, s_.cols) > cost::sparse::affordable_distance)
            return std::nullopt;
        const Index height = std::clamp<Index>(262144 / s_.cols, 1, 256);
        return tiled_distance(
            transposed_ ? right.transposed() : left, transposed_ ? left.transposed() : right,
            height, s_.cols, [&](Index first, Index, View<T> band) {
                fill(band, T(0));
                for_each_entry(s_, first, first + band.rows, [&](Index i, Index j, Index p) {
                    band(i - first, j) = s_.values[p];
                });
            });
    }

    struct Moments {
        Matrix<T> mean;
        std::vector<Index> count;        // of stored entries in each column
        std::vector<double> deviations;  // each column's standard deviation
        double spread = 0;               // the centred matrix's norm
    };

    // In double, and scaled so that squares stay in range.
    Moments moments() const {
        using Wide = std::conditional_t<is_complex<T>, std::complex<double>, double>;
        const Index m = this->rows(), n = this->cols();
        const double size = this->profile_.magnitude;
        const double unit =
            size > 0 ? std::ldexp(1.0, -std::clamp(std::ilogb(size), -1000, 1000)) : 1;
        Moments result{Matrix<T>(1, n, Order::by_rows), std::vector<Index>(n),
                       std::vector<double>(n)};
        std::vector<Wide> mean(n), sum(n);
        for_each_in_columns(
            [&](Index j, Index p) { mean[j] += unit * Wide(s_.values[p]), ++result.count[j]; });
        for (Wide& value : mean) value /= double(m);
        // A second pass mends the first one's rounding errors.
        for_each_in_columns(
            [&](Index j, Index p) { sum[j] += unit * Wide(s_.values[p]) - mean[j]; });
        std::vector<double> squares(n);
        for (Index j = 0; j < n; ++j) {
            const double missing = double(m - result.count[j]);
            result.mean(0, j) = T((mean[j] + (sum[j] - missing * mean[j]) / double(m)) / unit);
            mean[j] = unit * Wide(result.mean(0, j));
            squares[j] = missing * abs2(mean[j]);
        }
        for_each_in_columns(
            [&](Index j, Index p) { squares[j] += abs2(unit * Wide(s_.values[p]) - mean[j]); });
        for (double& value : squares) value = std::sqrt(value);
        for (Index j = 0; j < n; ++j)
            result.deviations[j] = squares[j] / std::sqrt(double(m)) / unit;
        result.spread = norm(column_view(squares.data(), n)) / unit;
        return result;
    }

    // Only a column with few zeros can have a mean that dwarfs its spread. This stores those zeros.
    void fill_columns(const std::vector<Index>& columns, Moments& moments) {
        std::vector<Index> gappy;
        for (const Index j : columns)
            if (std::exchange(moments.count[j], this->rows()) < this->rows()) gappy.push_back(j);
        if (gappy.empty()) return;
        const std::vector<Index> all = transposed_ ? identity_order(s_.cols) : std::vector<Index>(),
                                 none;
        rebuild([&](Index row) -> const std::vector<Index>& {
            if (!transposed_) return gappy;
            return std::binary_search(gappy.begin(), gappy.end(), row) ? all : none;
        });
    }

    // Subtracts the means of the full columns from their entries. Returns the means that remain.
    Matrix<T> center_full_columns(const Moments& moments) {
        if (values_.empty()) values_.assign(s_.values, s_.values + entry_count(s_));
        s_.values = values_.data();
        Matrix<T> remaining = copy_of(moments.mean, Order::by_rows);
        for_each_in_columns([&](Index j, Index p) {
            if (moments.count[j] == this->rows())
                values_[p] -= moments.mean(0, j), remaining(0, j) = T(0);
        });
        measure();
        return remaining;
    }

  private:
    // One pass saves the long block between two, but needs both short ones in cache at once.
    bool worth_fusing(Index width) const {
        return s_.cols * width * Index(sizeof(T)) <= tuning.product_panel_bytes ||
               s_.rows > cost::sparse::fused_aspect * s_.cols;
    }

    void measure() {
        const double frobenius =
            norm(ConstView<T>{s_.values, entry_count(s_), 1, 1, entry_count(s_)});
        if (frobenius > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
        this->profile_.norm = this->profile_.magnitude = frobenius;
    }

    // Calls visit(column of A, position).
    template <class Visit> void for_each_in_columns(const Visit& visit) const {
        const std::vector<Index> bounds = balanced_slices(s_, 1 + (entry_count(s_) >> 22));
        for (std::size_t slice = 1; slice < bounds.size(); ++slice) {
            poll_interrupt();
            for_each_entry(s_, bounds[slice - 1], bounds[slice],
                           [&](Index i, Index j, Index p) { visit(transposed_ ? i : j, p); });
        }
    }

    // Copies the entries, summing duplicates. Each stored row gets one at each of required(row).
    template <class Required> void rebuild(const Required& required) {
        std::vector<T> values;
        std::vector<std::int64_t> indices, offsets{0};
        std::vector<Index> position(s_.cols, -1);
        const auto entry = [&](Index j) -> T& {
            if (position[j] < offsets.back()) {
                position[j] = Index(values.size());
                indices.push_back(j);
                values.push_back(T(0));
            }
            return values[position[j]];
        };
        for (Index row = 0; row < s_.rows; ++row) {
            for_each_entry(s_, row, row + 1,
                           [&](Index, Index j, Index p) { entry(j) += s_.values[p]; });
            for (const Index j : required(row)) entry(j);
            offsets.push_back(Index(values.size()));
        }
        values_ = std::move(values), indices_ = std::move(indices), offsets_ = std::move(offsets);
        s_ = {s_.rows, s_.cols, values_.data(), indices_.data(), offsets_.data(), true};
    }

    SparseRows<T> s_;
    bool transposed_;
    std::vector<T> values_;
    std::vector<std::int64_t> indices_, offsets_;
};

}  // namespace

template <class T>
Source<T> sparse_source(SparseRows<T> stored, Index capacity, bool transposed, bool center) {
    check_structure(stored, capacity);
    const auto op = std::make_shared<SparseOperator<T>>(stored, transposed);
    if (!center) return {op, {}};
    auto moments = op->moments();
    const std::vector<Index> columns = dwarfed_columns<T>(moments.mean, moments.deviations);
    op->fill_columns(columns, moments);
    const bool dwarfed = !columns.empty() || norm(moments.mean) * std::sqrt(double(op->rows())) >
                                                 dwarfing_ratio * moments.spread;
    const Matrix<T> remaining = dwarfed ? op->center_full_columns(moments) : copy_of(moments.mean);
    return {centered<T>(op, remaining, moments.spread), std::move(moments.mean)};
}

#define RNLA_INSTANTIATE(T) template Source<T> sparse_source(SparseRows<T>, Index, bool, bool);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
