#include "rnla/kernels/column_moments.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/carry.hpp"

namespace rnla {

// The means and lengths of dense columns. Tuned on bench/pca.py.
namespace cost::moments {
// A task's most columns, and least entries. A column's rows go to at most so many tasks.
constexpr Index width = 1024, least_entries = 1 << 16, most_bands = 64;
constexpr Index rows_for_a_sample = 128;    // for each one that goes into the first shift
constexpr Index rows_between_carries = 64;  // this bounds the rounding errors
}  // namespace cost::moments

namespace {

// For each real of a row: the sums of its differences from a shift, of their squares, and of their
// sizes, which tell a constant column from one whose squares underflow.
struct Differences {
    Index length;
    std::vector<double> recent, total;

    explicit Differences(Index reals) : length(reals), recent(3 * reals), total(3 * reals) {}

    double at(Index kind, Index j) const {
        return total[kind * length + j] + recent[kind * length + j];
    }
    void carry_all() { carry(recent.data(), total.data(), 3 * length); }
};

template <int Rows, class R>
void add_differences(const R* __restrict rows, Index stride, const double* __restrict shifts,
                     Index length, double* __restrict sums, double* __restrict squares,
                     double* __restrict sizes) {
    for (Index j = 0; j < length; ++j) {
        double sum = 0, square_sum = 0, size = 0;
        for (int r = 0; r < Rows; ++r) {
            const double step = double(rows[r * stride + j]) - shifts[j];
            sum += step, square_sum += step * step, size += std::abs(step);
        }
        sums[j] += sum, squares[j] += square_sum;
        if constexpr (std::is_same_v<R, double>) sizes[j] += size;
    }
}

template <class R>
void add_rows(const R* first, Index rows, Index stride, const double* shifts, Index length,
              Differences& out) {
    double* sums = out.recent.data();
    for (Index i = 0; i < rows;) {
        const Index end = std::min(rows, i + cost::moments::rows_between_carries);
        for (; i + 4 <= end; i += 4)
            add_differences<4>(first + i * stride, stride, shifts, length, sums, sums + out.length,
                               sums + 2 * out.length);
        for (; i < end; ++i)
            add_differences<1>(first + i * stride, stride, shifts, length, sums, sums + out.length,
                               sums + 2 * out.length);
        out.carry_all();
    }
}

// `out` has a row for each kind of sum, and a column for each real of a row of A.
template <class T> void sum_block(ConstView<T> a, const double* shifts, View<double> out) {
    if (a.col_stride == 1 && (a.row_stride != 1 || a.cols > 1)) {
        Differences sums(out.cols);
        add_rows(as_reals(a.data), a.rows, a.row_stride * parts<T>, shifts, out.cols, sums);
        for (Index kind = 0; kind < 3; ++kind)
            for (Index j = 0; j < out.cols; ++j) out(kind, j) = sums.at(kind, j);
        return;
    }
    if (a.row_stride != 1) return sum_block<T>(copy_of(a), shifts, out);
    // A column is taken as rows of a few of its entries.
    constexpr Index most_lanes = 64;
    const Index reals = a.rows * parts<T>, lanes = reals < 1024 ? 8 : most_lanes;
    Differences sums(lanes);
    for (Index j = 0; j < a.cols; ++j) {
        double own[most_lanes];
        for (Index lane = 0; lane < lanes; ++lane)
            own[lane] = shifts[j * parts<T> + lane % parts<T>];
        std::fill(sums.recent.begin(), sums.recent.end(), 0),
            std::fill(sums.total.begin(), sums.total.end(), 0);
        const Real<T>* column = as_reals(a.address(0, j));
        add_rows(column, reals / lanes, lanes, own, lanes, sums);
        add_rows(column + reals - reals % lanes, 1, 0, own, reals % lanes, sums);
        for (Index kind = 0; kind < 3; ++kind)
            for (Index part = 0; part < parts<T>; ++part) {
                double sum = 0;
                for (Index lane = part; lane < lanes; lane += parts<T>) sum += sums.at(kind, lane);
                out(kind, j * parts<T> + part) = sum;
            }
    }
}

template <class T> Differences differences(ConstView<T> a, ConstView<T> shift) {
    using namespace cost::moments;
    const Index reals = a.cols * parts<T>,
                piece = even_piece(a.cols, a.row_major() ? width : ceil_div(least_entries, a.rows)),
                across = ceil_div(a.cols, piece);
    const Index height = even_piece(a.rows,
                                    std::max(ceil_div(2 * least_entries, piece),
                                             ceil_div(a.rows, ceil_div(most_bands, across))),
                                    4),
                bands = ceil_div(a.rows, height);
    const std::vector<double> shifts(as_reals(shift.data), as_reals(shift.data) + reals);
    const Matrix<double> partial(3 * bands, reals, Order::by_rows);
    parallel_for(bands * across, cost::move * double(a.size()), [&](Index task) {
        const Index band = task / across, i = band * height, j = task % across * piece,
                    cols = std::min(piece, a.cols - j);
        sum_block(a.block(i, j, std::min(height, a.rows - i), cols), &shifts[j * parts<T>],
                  partial.block(3 * band, j * parts<T>, 3, cols * parts<T>));
    });
    Differences sums(reals);
    for (Index band = 0; band < bands; ++band) {
        for (Index i = 0; i < 3 * reals; ++i) sums.recent[i] += partial.address(3 * band, 0)[i];
        sums.carry_all();
    }
    return sums;
}

template <class T> Double<T> column_sum(const Differences& sums, Index kind, Index j) {
    if constexpr (is_complex<T>) return {sums.at(kind, 2 * j), sums.at(kind, 2 * j + 1)};
    else return sums.at(kind, j);
}

// Returns the columns whose squares are out of range.
template <class T> std::vector<Index> find_moments(ConstView<T> a, ColumnMoments<T>& moments) {
    moments.mean = rough_means(spaced_rows(
        a, std::min(rows_for_rough_means, a.rows / cost::moments::rows_for_a_sample + 16)));
    std::vector<Index> outside;
    bool cancelled = true;
    for (int pass = 0; pass < 3 && cancelled; ++pass) {
        const Differences sums = differences<T>(a, moments.mean);
        const auto total = [&](Index kind, Index j) {
            const Double<T> sum = column_sum<T>(sums, kind, j);
            return std::real(sum) + std::imag(sum);
        };
        cancelled = false, outside.clear();
        for (Index j = 0; j < a.cols; ++j)
            if (const double squares = total(1, j);
                squares < 1e300 && (squares > 1e-250 || total(2, j) == 0))
                cancelled |=
                    moments.set(j, 1, moments.mean(0, j), column_sum<T>(sums, 0, j), squares);
            else outside.push_back(j);
    }
    return outside;
}

}  // namespace

template <class T>
bool ColumnMoments<T>::set(Index j, double unit, Double<T> shift, Double<T> sum, double squares) {
    const Double<T> step = sum / double(rows);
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

template <class T> std::vector<double> ColumnMoments<T>::lengths_about(ConstView<T> shift) const {
    std::vector<double> result = lengths;
    const double root = std::sqrt(double(rows));
    for (Index j = 0; j < mean.cols; ++j) {
        const Double<T> step = Double<T>(mean(0, j)) - Double<T>(shift.data ? shift(0, j) : T(0));
        result[j] = std::hypot(result[j], root * std::abs(step + mean_low[j]));
    }
    return result;
}

template <class T> Matrix<T> rough_means(ConstView<T> a) {
    Matrix<T> means = copy_of(a.row_range(0, 1), Order::by_rows);
    const Differences sums = differences<T>(a, means);
    for (Index j = 0; j < a.cols; ++j) means(0, j) += T(column_sum<T>(sums, 0, j) / double(a.rows));
    return means;
}

template <class T> ColumnMoments<T> column_moments(ConstView<T> a) {
    constexpr std::size_t copied = 8;
    ColumnMoments<T> moments(a.rows, a.cols);
    const std::vector<Index> outside = find_moments(a, moments);
    for (std::size_t first = 0; first < outside.size(); first += copied) {
        const std::vector<Index> some(&outside[first],
                                      outside.data() + std::min(first + copied, outside.size()));
        const Matrix<T> columns = select_columns(a, some);
        require_finite(columns);
        std::vector<int> exponents;
        for (const double size : column_sizes<T>(columns)) {
            exponents.push_back(size > 0 ? std::max(std::ilogb(size), -1000) : 0);
            scale_by_power_of_two(columns.col_range(Index(exponents.size()) - 1, 1),
                                  -exponents.back());
        }
        ColumnMoments<T> own(a.rows, columns.cols);
        find_moments<T>(columns, own);
        for (Index i = 0; i < columns.cols; ++i) {
            const double unit = std::ldexp(1.0, exponents[i]);
            moments.mean(0, some[i]) = own.mean(0, i) * Real<T>(unit);
            moments.mean_low[some[i]] = own.mean_low[i] * unit,
            moments.lengths[some[i]] = own.lengths[i] * unit;
        }
    }
    return moments;
}

#define RNLA_INSTANTIATE(T)                       \
    template struct ColumnMoments<T>;             \
    template Matrix<T> rough_means(ConstView<T>); \
    template ColumnMoments<T> column_moments(ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
