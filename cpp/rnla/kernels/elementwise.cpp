#include "rnla/kernels/elementwise.hpp"

#include <functional>
#include <numeric>

#include "rnla/core/errors.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {
namespace {

constexpr Index piece_size = 16384;

// Cuts a view into pieces of about piece_size entries, with columns as long as `longest`.
struct Pieces {
    Index rows, cols, height, width, down;

    Pieces(Index m, Index n, Index longest = piece_size)
        : rows(m), cols(n), height(std::clamp<Index>(m, 1, longest)), width(piece_size / height),
          down(ceil_div(m, height)) {}

    Index count() const { return down * ceil_div(cols, width); }

    // Calls body(piece, first row, first column, rows, columns).
    template <class Body> void for_each(const Body& body, CallSite site = {}) const {
        parallel_for(
            count(), cost::move * double(rows * cols),
            [&](Index piece) {
                const Index i = piece % down * height, j = piece / down * width;
                body(piece, i, j, std::min(height, rows - i), std::min(width, cols - j));
            },
            site);
    }
};

// The same entries with the unit stride, if any, running down the columns, which are joined
// where they touch.
template <class V> V in_memory_order(V a) {
    if (a.row_major()) a = a.transposed();
    if (a.row_stride == 1 && a.col_stride == a.rows && a.cols > 1) {
        a.rows *= a.cols;
        a.cols = 1;
    }
    return a;
}

// Calls body(piece, first entry, length) on contiguous runs that cover `a`, from in_memory_order.
template <class V, class Body> void for_each_run(const V& a, const Body& body) {
    log_work(0, double(a.size()) * sizeof(*a.data));
    Pieces(a.rows, a.cols).for_each([&](Index piece, Index i, Index j, Index height, Index width) {
        const Index run = a.row_stride == 1 ? height : 1;
        for (Index col = j; col < j + width; ++col)
            for (Index row = i; row < i + height; row += run) body(piece, a.address(row, col), run);
    });
}

// Four columns at a time, so that both sides move in runs.
template <bool Conjugate, class T> void copy_across(const ConstView<T>& from, const View<T>& to) {
    const auto value = [](T x) { return Conjugate ? conj(x) : x; };
    const Index down = from.row_stride, across = from.col_stride, out_down = to.row_stride,
                out_across = to.col_stride;
    Index j = 0;
    for (; j + 4 <= from.cols; j += 4) {
        const T* in = from.address(0, j);
        T* out = to.address(0, j);
        for (Index i = from.rows; i > 0; --i, in += down, out += out_down)
            for (Index c = 0; c < 4; ++c) out[c * out_across] = value(in[c * across]);
    }
    for (; j < from.cols; ++j)
        for (Index i = 0; i < from.rows; ++i) to(i, j) = value(*from.address(i, j));
}

}  // namespace

template <class T> void copy(ConstView<T> from, View<T> to) {
    if (to.row_major()) from = from.transposed(), to = to.transposed();
    const bool same_order = from.row_stride == 1 && to.row_stride == 1;
    const Kernels<T>& kernel = kernels<T>();
    log_work(0, 2.0 * double(to.size()) * sizeof(T));
    Pieces(to.rows, to.cols,
           same_order ? piece_size : std::max<Index>(128, 2048 / std::max<Index>(to.cols, 1)))
        .for_each([&](Index, Index i, Index j, Index height, Index width) {
            const ConstView<T> in = from.block(i, j, height, width);
            const View<T> out = to.block(i, j, height, width);
            if (in.conjugated) copy_across<true>(in, out);
            else if (!same_order) copy_across<false>(in, out);
            else
                for (Index col = 0; col < width; ++col)
                    kernel.scale(in.address(0, col), out.address(0, col), height, 1);
        });
}

template <class T> void fill(View<T> a, T value) {
    for_each_run(in_memory_order(a),
                 [&](Index, T* run, Index length) { std::fill_n(run, length, value); });
}

template <class T> void scale(View<T> a, Real<T> factor) {
    const Kernels<T>& kernel = kernels<T>();
    for_each_run(in_memory_order(a),
                 [&](Index, T* run, Index length) { kernel.scale(run, run, length, factor); });
}

template <class T> void scale_columns(View<T> a, const std::vector<T>& factors) {
    Pieces(a.rows, a.cols,
           a.col_stride == 1 ? std::max<Index>(piece_size / std::max<Index>(a.cols, 1), 1)
                             : piece_size)
        .for_each([&](Index, Index first, Index left, Index count, Index width) {
            if (a.col_stride == 1)
                for (Index i = first; i < first + count; ++i)
                    std::transform(&factors[left], &factors[left] + width, a.address(i, left),
                                   a.address(i, left), std::multiplies<T>());
            else
                for (Index j = left; j < left + width; ++j) {
                    const T factor = factors[j];
                    for (Index i = first; i < first + count; ++i) a(i, j) *= factor;
                }
        });
}

template <class T> void scale_rows(View<T> a, const Weights& weights, Index first) {
    if (weights.empty()) return;
    const auto weighed = [](T entry, Real<T> weight) {
        return weight == 0 ? T(0) : entry * weight;
    };
    parallel_ranges(a.rows, 1024, cost::move * double(a.size()), [&](Index top, Index count) {
        const double* own = weights.data() + first + top;
        if (a.col_stride == 1)
            for (Index i = 0; i < count; ++i) {
                const auto weight = Real<T>(own[i]);
                for (T *entry = a.address(top + i, 0), *end = entry + a.cols; entry < end; ++entry)
                    *entry = weighed(*entry, weight);
            }
        else
            for (Index j = 0; j < a.cols; ++j)
                for (Index i = 0; i < count; ++i)
                    a(top + i, j) = weighed(a(top + i, j), Real<T>(own[i]));
    });
}

template <class T> void scale_by_power_of_two(View<T> a, int exponent) {
    constexpr int limit = std::numeric_limits<Real<T>>::max_exponent - 2;
    while (exponent != 0) {
        const int step = std::clamp(exponent, -limit, limit);
        scale(a, std::ldexp(Real<T>(1), step));
        exponent -= step;
    }
}

template <class T> void subtract(ConstView<T> from, ConstView<T> offset, View<T> to) {
    if (to.row_major())
        from = from.transposed(), offset = offset.transposed(), to = to.transposed();
    const bool plain =
        from.row_stride == 1 && to.row_stride == 1 && from.conjugated == offset.conjugated;
    Pieces(to.rows, to.cols).for_each([&](Index, Index first, Index j, Index height, Index width) {
        for (Index col = j; col < j + width; ++col) {
            const T *in = from.address(first, col), *shift = offset.address(first, col);
            T* out = to.address(first, col);
            if (plain && !from.conjugated && offset.row_stride == 1)
                for (Index i = 0; i < height; ++i) out[i] = in[i] - shift[i];
            else if (plain && !from.conjugated && offset.row_stride == 0)
                std::transform(in, in + height, out, [value = *shift](T x) { return x - value; });
            else
                for (Index i = first; i < first + height; ++i)
                    to(i, col) = from(i, col) - offset(i, col);
        }
    });
}

template <class T> double sum_squares(ConstView<T> view, Real<T> factor) {
    const ConstView<T> a = in_memory_order(view);
    const Kernels<T>& kernel = kernels<T>();
    if (a.cols == 1 && a.row_stride == 1 && a.rows <= piece_size)
        return kernel.sum_squares(a.data, a.rows, factor);
    std::vector<double> sums(Pieces(a.rows, a.cols).count());
    for_each_run(a, [&](Index piece, const T* run, Index length) {
        sums[piece] += kernel.sum_squares(run, length, factor);
    });
    for (std::size_t gap = 1; gap < sums.size(); gap *= 2)
        for (std::size_t i = 0; i + gap < sums.size(); i += 2 * gap) sums[i] += sums[i + gap];
    return sums.empty() ? 0 : sums[0];
}

// 0·x is NaN just where x is NaN or Inf.
template <class T> bool all_finite(ConstView<T> a) { return sum_squares(a, Real<T>(0)) == 0; }

template <class T> void require_finite(ConstView<T> a) {
    if (!all_finite(a)) throw NonFiniteInput();
}

template <class T> double norm(ConstView<T> a) {
    using R = Real<T>;
    const double plain = sum_squares(a, R(1));
    if (squares_in_range<T>(plain, a.size())) return std::sqrt(plain);
    // The squares left the range at one end, so a fixed shift towards the other brings them back.
    const int exponent = std::numeric_limits<R>::max_exponent * (plain < 1 ? -13 : 10) / 16;
    const double result =
        std::ldexp(std::sqrt(sum_squares(a, std::ldexp(R(1), -exponent))), exponent);
    if (!std::isfinite(result)) require_finite(a);
    if (!std::isfinite(result)) throw InputTooLarge();
    return result;
}

template <class T> std::vector<double> column_sizes(ConstView<T> a) {
    std::vector<double> sizes(a.cols);
    const auto size = [&](Index i, Index j) {
        return double(
            std::max(std::abs(std::real(*a.address(i, j))), std::abs(std::imag(*a.address(i, j)))));
    };
    parallel_ranges(a.cols, even_piece(a.cols, 32), cost::move * double(a.size()),
                    [&](Index first, Index count) {
                        double* out = sizes.data();
                        for (Index top = 0, step = a.row_major() ? 8 : 1024; top < a.rows;
                             top += step)
                            for (Index j = first; j < first + count; ++j) {
                                double largest = out[j];
                                for (Index i = top; i < std::min(top + step, a.rows); ++i)
                                    largest = std::max(largest, size(i, j));
                                out[j] = largest;
                            }
                    });
    return sizes;
}

template <class T> double normalize(View<T> a) {
    const double length = norm(a);
    if (length == 0) return 0;
    if (length > safe_min<T> && length < 1 / safe_min<T>) {
        scale(a, Real<T>(1 / length));
    } else {
        scale_by_power_of_two(a, -std::ilogb(length));
        scale(a, Real<T>(1 / norm(a)));
    }
    return length;
}

template <class T> Matrix<T> select_columns(ConstView<T> a, const std::vector<Index>& columns) {
    Matrix<T> result(a.rows, Index(columns.size()));
    Pieces(a.rows, result.cols, a.row_major() ? 64 : piece_size)
        .for_each([&](Index, Index top, Index left, Index height, Index width) {
            for (Index j = left; j < left + width; ++j)
                for (Index i = top; i < top + height; ++i) result(i, j) = a(i, columns[j]);
        });
    return result;
}

template <class T> void swap_columns(View<T> a, Index i, Index j) {
    if (a.row_stride == 1 && i != j)
        std::swap_ranges(a.address(0, i), a.address(a.rows, i), a.address(0, j));
    else
        for (Index row = 0; row < a.rows; ++row) std::swap(a(row, i), a(row, j));
}

template <class T> void permute_columns(View<T> a, const std::vector<Index>& order) {
    std::vector<bool> placed(order.size());
    std::vector<Index> swapped;
    for (Index start = 0; start < Index(order.size()); ++start)
        for (Index j = start; !placed[j]; j = order[j]) {
            placed[j] = true;
            if (order[j] != start) swapped.push_back(j);
        }
    const double work = cost::move * double(a.rows) * double(swapped.size());
    parallel_ranges(a.rows, shared_piece(a.rows, a.row_major() ? 64 : piece_size, work, 16), work,
                    [&](Index first, Index count) {
                        for (const Index j : swapped)
                            swap_columns(a.row_range(first, count), j, order[j]);
                    });
}

template <class T> void permute_rows(View<T> a, const std::vector<Index>& order) {
    parallel_ranges(a.cols, 16, cost::move * double(a.size()), [&](Index first, Index count) {
        std::vector<T> moved(a.rows);
        for (Index j = first; j < first + count; ++j) {
            for (Index i = 0; i < a.rows; ++i) moved[i] = a(order[i], j);
            for (Index i = 0; i < a.rows; ++i) a(i, j) = moved[i];
        }
    });
}

double norm_of(std::vector<double> lengths, const Weights& weights) {
    for (std::size_t i = 0; i < weights.size(); ++i) lengths[i] *= weights[i];
    const ConstView<double> column = column_view(lengths.data(), Index(lengths.size()));
    if (!all_finite(column)) throw InputTooLarge();
    return norm(column);
}

std::vector<Index> identity_order(Index size) {
    std::vector<Index> order(size);
    std::iota(order.begin(), order.end(), Index(0));
    return order;
}

std::vector<Index> inverse_order(const std::vector<Index>& order) {
    std::vector<Index> inverse(order.size());
    for (Index i = 0; i < Index(order.size()); ++i) inverse[order[i]] = i;
    return inverse;
}

std::vector<Index> descending_order(const std::vector<double>& keys) {
    std::vector<Index> order = identity_order(Index(keys.size()));
    std::stable_sort(order.begin(), order.end(),
                     [&](Index i, Index j) { return keys[i] > keys[j]; });
    return order;
}

#define RNLA_INSTANTIATE(T)                                                     \
    template void copy(ConstView<T>, View<T>);                                  \
    template void fill(View<T>, T);                                             \
    template void scale(View<T>, Real<T>);                                      \
    template void scale_by_power_of_two(View<T>, int);                          \
    template void subtract(ConstView<T>, ConstView<T>, View<T>);                \
    template bool all_finite(ConstView<T>);                                     \
    template void require_finite(ConstView<T>);                                 \
    template void scale_columns(View<T>, const std::vector<T>&);                \
    template void scale_rows(View<T>, const Weights&, Index);                   \
    template double sum_squares(ConstView<T>, Real<T>);                         \
    template double norm(ConstView<T>);                                         \
    template std::vector<double> column_sizes(ConstView<T>);                    \
    template double normalize(View<T>);                                         \
    template Matrix<T> select_columns(ConstView<T>, const std::vector<Index>&); \
    template void swap_columns(View<T>, Index, Index);                          \
    template void permute_columns(View<T>, const std::vector<Index>&);          \
    template void permute_rows(View<T>, const std::vector<Index>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
