#include "rnla/kernels/column_moments.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/carry.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

// The means and lengths of dense columns. Tuned on bench/pca.py.
namespace cost::moments {
// A task's most columns, and least entries. A column's rows go to at most so many tasks.
constexpr Index width = 1024, least_entries = 1 << 16, most_bands = 64;
constexpr Index rows_for_a_sample = 128;    // for each one that goes into the first shift
constexpr Index rows_between_carries = 64;  // this bounds the rounding errors
constexpr Index converted_rows = 8, converted_entries = 4096;  // at a time
}  // namespace cost::moments

namespace {

// The sums of RowDifferences. That of the sizes tells a constant column from one whose squares
// underflow.
struct Differences {
    enum Kind { steps, squares, sizes, known, kinds };
    Index length;
    std::vector<double> recent, total;

    explicit Differences(Index reals)
        : length(reals), recent(kinds * reals), total(kinds * reals) {}

    double at(Index kind, Index j) const {
        return total[kind * length + j] + recent[kind * length + j];
    }
    void carry_all() { carry(recent.data(), total.data(), kinds * length); }
    void clear() {
        std::fill(recent.begin(), recent.end(), 0), std::fill(total.begin(), total.end(), 0);
    }
};

// A block of A, what goes with it, and a row for each kind of sum.
template <class T> struct BlockSums {
    using R = Real<T>;
    Converted<T> a;
    const double *shifts, *weights;
    bool skips_gaps;
    View<double> out;

    void add(const R* entries, Index rows, Index length, Index stride, const double* own_shifts,
             const double* own_weights, bool weighs_entries, Differences& sums) const {
        kernels<T>().add_differences({entries, rows, length, stride, own_shifts, own_weights,
                                      weighs_entries, skips_gaps, sums.recent.data(), sums.length});
    }

    void by_rows() const {
        using namespace cost::moments;
        const Index m = a.a.rows,
                    height = a.is_plain() || out.cols * rows_between_carries <= converted_entries
                                 ? rows_between_carries
                                 : converted_rows;
        Differences sums(out.cols);
        for (Index i = 0; i < m; i += height) {
            const ConstView<T> rows = a.row_range(i, std::min(height, m - i)).tile();
            add(as_reals(rows.data), rows.rows, out.cols, rows.row_stride * parts<T>, shifts,
                weights ? weights + i : nullptr, false, sums);
            if ((i + height) % rows_between_carries == 0) sums.carry_all();
        }
        for (Index kind = 0; kind < out.rows; ++kind)
            for (Index j = 0; j < out.cols; ++j) out(kind, j) = sums.at(kind, j);
    }

    // A column is taken as rows of a few of its entries.
    void by_columns() const {
        constexpr Index most_lanes = 64;
        const Index m = a.a.rows, lanes = m * parts<T> < 1024 ? 8 : most_lanes,
                    piece = cost::moments::rows_between_carries * lanes / parts<T>;
        Weights doubled;
        for (Index i = 0; is_complex<T> && weights && i < 2 * m; ++i)
            doubled.push_back(weights[i / 2]);
        Differences sums(lanes);
        for (Index j = 0; j < a.a.cols; ++j, sums.clear()) {
            double own[most_lanes];
            for (Index lane = 0; lane < lanes; ++lane)
                own[lane] = shifts[j * parts<T> + lane % parts<T>];
            for (Index i = 0; i < m; i += piece) {
                const Index reals = std::min(piece, m - i) * parts<T>,
                            whole = reals - reals % lanes;
                const R* column = as_reals(a.block(i, j, reals / parts<T>, 1).tile().data);
                const auto weights_from = [&](Index first) {
                    return weights ? (is_complex<T> ? &doubled[2 * i] : weights + i) + first
                                   : nullptr;
                };
                add(column, whole / lanes, lanes, lanes, own, weights_from(0), true, sums);
                add(column + whole, 1, reals - whole, 0, own, weights_from(whole), true, sums);
                sums.carry_all();
            }
            for (Index kind = 0; kind < out.rows; ++kind)
                for (Index part = 0; part < parts<T>; ++part) {
                    double sum = 0;
                    for (Index lane = part; lane < lanes; lane += parts<T>)
                        sum += sums.at(kind, lane);
                    out(kind, j * parts<T> + part) = sum;
                }
        }
    }

    void run() {
        Matrix<T> own;
        // A complex entry has to be NaN in both parts, and a strided one beside its neighbours.
        if ((is_complex<T> && skips_gaps) || (a.a.row_stride != 1 && a.a.col_stride != 1)) {
            a.write(own = Matrix<T>(a.a.rows, a.a.cols));
            for (T* entry = own.address(0, 0); is_complex<T> && entry < own.data + own.size();
                 ++entry)
                if (*entry != *entry) *entry = entry_as<T>(std::complex<double>(NAN, NAN));
            a = Converted<T>::of(own);
        }
        a.a.col_stride == 1 && (a.a.row_stride != 1 || a.a.cols > 1) ? by_rows() : by_columns();
    }
};

template <class T>
Differences differences(const Converted<T>& matrix, ConstView<T> shift, const Counting& counting) {
    using namespace cost::moments;
    constexpr Index kinds = Differences::kinds;
    const StoredView& a = matrix.a;
    const Index reals = a.cols * parts<T>,
                piece = even_piece(a.cols, a.row_major() ? width : ceil_div(least_entries, a.rows)),
                across = ceil_div(a.cols, piece);
    const Index height = even_piece(a.rows,
                                    std::max(ceil_div(2 * least_entries, piece),
                                             ceil_div(a.rows, ceil_div(most_bands, across))),
                                    4),
                bands = ceil_div(a.rows, height);
    const std::vector<double> shifts(as_reals(shift.data), as_reals(shift.data) + reals);
    const Weights& weights = counting.weights;
    const Matrix<double> partial(kinds * bands, reals, Order::by_rows);
    parallel_for(bands * across, cost::move * double(a.rows * a.cols), [&](Index task) {
        const Index band = task / across, i = band * height, j = task % across * piece,
                    cols = std::min(piece, a.cols - j);
        BlockSums<T>{matrix.block(i, j, std::min(height, a.rows - i), cols), &shifts[j * parts<T>],
                     weights.empty() ? nullptr : &weights[i], counting.skips_gaps,
                     partial.block(kinds * band, j * parts<T>, kinds, cols * parts<T>)}
            .run();
    });
    Differences sums(reals);
    for (Index band = 0; band < bands; ++band) {
        for (Index i = 0; i < kinds * reals; ++i)
            sums.recent[i] += partial.address(kinds * band, 0)[i];
        sums.carry_all();
    }
    if (weights.empty() && !counting.skips_gaps)
        for (Index j = Differences::known * reals; j < kinds * reals; ++j)
            sums.total[j] = double(a.rows), sums.recent[j] = 0;
    return sums;
}

template <class T> Double<T> column_sum(const Differences& sums, Index kind, Index j) {
    if constexpr (is_complex<T>) return {sums.at(kind, 2 * j), sums.at(kind, 2 * j + 1)};
    else return sums.at(kind, j);
}

// Returns the columns whose squares are out of range.
template <class T>
std::vector<Index> find_moments(const Converted<T>& a, const Counting& counting,
                                ColumnMoments<T>& moments) {
    moments.mean = rough_means(
        a, std::min(rows_for_rough_means, a.a.rows / cost::moments::rows_for_a_sample + 16),
        counting);
    std::vector<Index> outside;
    bool cancelled = true;
    for (int pass = 0; pass < 3 && cancelled; ++pass) {
        const Differences sums = differences<T>(a, moments.mean, counting);
        const auto total = [&](Index kind, Index j) {
            const Double<T> sum = column_sum<T>(sums, kind, j);
            return std::real(sum) + std::imag(sum);
        };
        cancelled = false, outside.clear();
        for (Index j = 0; j < a.a.cols; ++j)
            if (const double squares = total(Differences::squares, j);
                squares < 1e300 && (squares > 1e-250 || total(Differences::sizes, j) == 0))
                cancelled |= moments.set(j, 1, moments.mean(0, j),
                                         column_sum<T>(sums, Differences::steps, j), squares,
                                         total(Differences::known, j) / parts<T>);
            else outside.push_back(j);
    }
    return outside;
}

// Scales it by a power of two to a size near 1, and returns that size. What does not count is
// checked, and then left out of the size.
template <class T> double normalize_column(View<T> column, const Counting& counting) {
    const Matrix<T> known = copy_of<T>(column);
    for (Index i = 0; counting.skips_gaps && i < column.rows; ++i)
        if (known(i, 0) != known(i, 0)) known(i, 0) = T(0);
    require_finite<T>(known);
    for (std::size_t i = 0; i < counting.weights.size(); ++i)
        if (counting.weights[i] == 0) known(i, 0) = column(i, 0) = T(0);
    const int exponent = std::max(exponent_of(column_sizes<T>(known)[0]), -1000);
    scale_by_power_of_two(column, -exponent);
    return std::ldexp(1.0, exponent);
}

}  // namespace

template <class T>
bool ColumnMoments<T>::set(Index j, double unit, Double<T> shift, Double<T> sum, double squares,
                           double weight) {
    known[j] = weight;
    const Double<T> step = weight > 0 ? sum / weight : -shift;
    mean(0, j) = T((shift + step) / unit);
    // GCC 12 drops the rounding of a complex number that is widened again at once.
    const volatile Real<T>* part = as_reals(mean.address(0, j));
    Double<T> stored = double(part[0]);
    if constexpr (is_complex<T>) stored.imag(part[1]);
    const Double<T> moved = unit * stored - shift;
    mean_low[j] = (step - moved) / unit;
    const double about_mean = std::max(squares - std::real(conj(step) * sum), 0.0);
    lengths[j] = std::sqrt(about_mean) / unit;
    return about_mean < squares / 4 && moved != Double<T>(0);
}

template <class T>
Matrix<T> rough_means(const Converted<T>& a, Index rows, const Counting& counting) {
    Converted<T> sample = a;
    sample.a = a.a.spaced_rows(rows);
    const Weights& weights = counting.weights;
    Counting own{{}, counting.skips_gaps};
    for (Index i = 0; !weights.empty() && i < sample.a.rows; ++i)
        own.weights.push_back(weights[i * a.a.spacing(rows)]);

    // The differences are from the heaviest row.
    Matrix<T> means(1, a.a.cols, Order::by_rows);
    a.row_range(std::max_element(weights.begin(), weights.end()) - weights.begin(), 1).write(means);
    // A difference from NaN or Inf could pass for a gap.
    const auto keep_finite = [&] {
        for (Index j = 0; counting.skips_gaps && j < means.cols; ++j)
            if (means(0, j) - means(0, j) != T(0)) means(0, j) = T(0);
    };
    keep_finite();
    const Differences sums = differences<T>(sample, means, own);
    for (Index j = 0; j < means.cols; ++j)
        if (const double weight = sums.at(Differences::known, j * parts<T>); weight > 0)
            means(0, j) += T(column_sum<T>(sums, Differences::steps, j) / weight);
    keep_finite();
    return means;
}

template <class T>
ColumnMoments<T> column_moments(const Converted<T>& a, const Counting& counting) {
    constexpr Index copied = 8;
    ColumnMoments<T> moments(a.a.cols);
    const std::vector<Index> outside = find_moments(a, counting, moments);
    for (Index first = 0, count = Index(outside.size()); first < count; first += copied) {
        const Matrix<T> columns(a.a.rows, std::min(copied, count - first));
        std::vector<double> units;
        for (Index i = 0; i < columns.cols; ++i) {
            a.block(0, outside[first + i], columns.rows, 1).write(columns.col_range(i, 1));
            units.push_back(normalize_column(columns.col_range(i, 1), counting));
        }
        ColumnMoments<T> own(columns.cols);
        find_moments(Converted<T>::of(columns), counting, own);
        for (Index i = 0; i < columns.cols; ++i) {
            const Index j = outside[first + i];
            moments.mean(0, j) = own.mean(0, i) * Real<T>(units[i]);
            moments.mean_low[j] = own.mean_low[i] * units[i];
            moments.lengths[j] = own.lengths[i] * units[i], moments.known[j] = own.known[i];
        }
    }
    return moments;
}

#define RNLA_INSTANTIATE(T)                                                      \
    template struct ColumnMoments<T>;                                            \
    template Matrix<T> rough_means(const Converted<T>&, Index, const Counting&); \
    template ColumnMoments<T> column_moments(const Converted<T>&, const Counting&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
