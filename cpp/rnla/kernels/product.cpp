#include "rnla/kernels/product.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/per_thread.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

// Dense products. Tuned on bench/{products,factor}.py.
namespace cost::product {
// In multiply-adds for each element: packing B along or across its rows, writing C across its
// rows, and streaming as B a large operand that only A streams well.
constexpr double pack_along = 4, pack_across = 10, write_across = 16, stream_as_b = 16;
constexpr Index streamed_panels = 16;  // that operand's least size, in packed panels
constexpr Index narrowest = 8;         // fewer columns take as long as this many

// Columns of a column-major A in one call of the kernel, in units of tuning.product_streams.
constexpr Index streams_if_cached = 8, streams_if_many_panels = 4, streams_if_few_panels = 2;
constexpr Index many_panels = 4, cached_column_bytes = 256;
// Entries in a converted strip of A, and its greatest depth.
constexpr Index converted_strip = 8192, converted_depth = 512;

// Rows in a task, in units of tuning.product_rows.
constexpr Index height_if_streamed = 9, height_if_narrow = 4, height_if_wide = 2;
// Blocks that a product is sliced for, by whether it has `large` times the work that is worth a
// thread. Slices at least `deep_slice` long cost so little that it is cut for a large machine.
constexpr Index few_blocks = 2, many_blocks = 8, finest_blocks = 128, deep_slice = 768;
constexpr double large = 100;
// Cutting along the inner sum. In units of tuning.product_slice: the largest result, and all the
// partial results together. Then the shortest slice, for the result's short side.
constexpr Index sliced_result = 8, partial_results = 256;
constexpr Index shortest_slice(Index side) { return 8 * side + 56; }
constexpr Index summed_entries = 4096;  // of the partial results, in a task that adds them
// Entries and least rows in a task of a product in place.
constexpr Index in_place_entries = 4096, in_place_rows = 192;
// A Gram matrix goes in this many panels of columns, unless they would be narrower than this.
constexpr Index gram_panels = 8, gram_panel_width = 32;
constexpr Index packed_gram_columns = 96, packed_gram_rows = 2048;  // from which packing pays
}  // namespace cost::product

namespace {

using namespace cost::product;

struct Buffers {
    Scratch packed_b, result;
};

template <class T> struct Product {
    Converted<T> left;
    ConstView<T> b;
    View<T> c;
    Real<T> alpha, beta;

    const StoredView& a() const { return left.a; }
    double flops() const { return product_flops<T>(c.rows, b.rows, std::max(c.cols, narrowest)); }
};

// Writes B as PanelProduct wants it, padded with zeros to `width` reals.
template <class T>
void pack(const ConstView<T>& b, bool a_conjugated, Index width, Index panel_width,
          Real<T>* packed) {
    using R = Real<T>;
    const R b_sign = b.conjugated ? -1 : 1, a_sign = a_conjugated ? -1 : 1;
    const Index pitch = panel_width * parts<T>, down = b.row_stride, across = b.col_stride;
    for (Index start = 0; start < width; start += panel_width, packed += b.rows * pitch) {
        const Index first = start / parts<T>,
                    count = std::min(panel_width / parts<T>, b.cols - first);
        if (count * parts<T> < panel_width) std::fill_n(packed, b.rows * pitch, R(0));
        const T* in = b.address(0, first);
        R* out = packed;
        for (Index p = b.rows; p > 0; --p, in += down, out += pitch) {
            Index j = 0;
            if constexpr (is_complex<T>) {
                for (; j < count; ++j) {
                    const R re = in[j * across].real(), im = b_sign * in[j * across].imag();
                    out[2 * j] = re, out[2 * j + 1] = im;
                    out[panel_width + 2 * j] = -a_sign * im,
                                          out[panel_width + 2 * j + 1] = a_sign * re;
                }
            } else {
                if (across == 1)
                    for (; j + 4 <= count; j += 4) __builtin_memcpy(out + j, in + j, 4 * sizeof(R));
                for (; j + 4 <= count; j += 4) {
                    const R four[] = {in[j * across], in[(j + 1) * across], in[(j + 2) * across],
                                      in[(j + 3) * across]};
                    __builtin_memcpy(out + j, four, sizeof four);
                }
                for (; j < count; ++j) out[j] = in[j * across];
            }
        }
    }
}

// C = sums + beta·C
template <class T> void add_result(ConstView<T> sums, View<T> c, Real<T> beta) {
    if (beta == 0) return copy(sums, c);
    if (c.row_major()) sums = sums.transposed(), c = c.transposed();
    for (Index j = 0; j < c.cols; ++j) {
        const T* in = sums.address(0, j);
        T* out = c.address(0, j);
        if (sums.row_stride == 1 && c.row_stride == 1)
            for (Index i = 0; i < c.rows; ++i) out[i] = beta * out[i] + in[i];
        else
            for (Index i = 0; i < c.rows; ++i)
                out[i * c.row_stride] = beta * out[i * c.row_stride] + in[i * sums.row_stride];
    }
}

template <class T> bool is_narrow(Index cols) {
    return cols * Index(sizeof(T)) * parts<T> <= tuning.product_width_bytes / 2;
}

// How many columns of A one call of the kernel takes.
template <class T> Index depth_step(const Product<T>& p, Index width) {
    const Index fitting = tuning.product_panel_bytes / (width * Index(sizeof(T)));
    if (p.a().col_stride == 1)
        return std::max<Index>(1, p.left.is_plain() ? fitting : std::min(fitting, converted_depth));
    // Each column is a stream from memory. Few streams are fetched best, but cost more passes
    // over C, which only a narrow product can afford.
    const bool cached = p.a().col_stride * Index(sizeof(T)) <= cached_column_bytes;
    const Index panels = ceil_div(width, kernels<T>().panel_width);
    const Index groups = cached || !is_narrow<T>(p.c.cols) ? streams_if_cached
                         : panels > many_panels            ? streams_if_many_panels
                         : panels > 1                      ? streams_if_few_panels
                                                           : 1;
    return std::clamp<Index>(fitting, 1, tuning.product_streams * groups);
}

// One task: a block of C over the whole depth.
template <class T> void multiply_block(const Product<T>& p) {
    using R = Real<T>;
    const Kernels<T>& kernel = kernels_for<T>(p.c.cols);
    const Index rows = p.c.rows, width = round_up(p.c.cols * parts<T>, kernel.lanes);
    const bool whole_vectors = width == p.c.cols * parts<T>;
    const bool direct = whole_vectors && p.c.col_stride == 1;
    const View<T> sums = direct
                             ? p.c
                             : View<T>(per_thread<Buffers>().result.get<T>(rows * width / parts<T>),
                                       rows, p.c.cols, width / parts<T>, 1);
    const bool b_in_place = !is_complex<T> && whole_vectors && p.b.col_stride == 1 &&
                            (p.b.row_stride <= 2 * kernel.panel_width || rows <= 16);
    const Index step = even_piece(p.a().cols, depth_step(p, width));
    const Index panel_width = std::min(width, kernel.panel_width);
    R* packed =
        b_in_place
            ? nullptr
            : per_thread<Buffers>().packed_b.get<R>(step * parts<T> * round_up(width, panel_width));

    for (Index first = 0; first < p.a().cols; first += step) {
        const Index depth = std::min(step, p.a().cols - first);
        const ConstView<T> b = p.b.row_range(first, depth);
        PanelProduct<T> panels{{},
                               packed,
                               panel_width,
                               depth * parts<T> * panel_width,
                               as_reals(sums.address(0, 0)),
                               sums.row_stride * parts<T>,
                               width,
                               p.alpha,
                               first > 0 ? R(1)
                               : direct  ? p.beta
                                         : R(0)};
        if (b_in_place) {
            panels.b = as_reals(b.data);
            panels.b_row_stride = b.row_stride;
            panels.b_panel_stride = kernel.panel_width;
        } else {
            pack(b, p.left.conjugated, width, panel_width, packed);
        }
        // A strip of A is converted, and multiplied while it is in cache.
        const Index strip =
            p.left.is_plain() ? rows : round_up(ceil_div(converted_strip, depth), row_unit);
        for (Index i = 0; i < rows; i += strip) {
            panels.a = p.left.block(i, first, std::min(strip, rows - i), depth).tile();
            panels.c = as_reals(sums.address(i, 0));
            kernel.multiply(panels);
        }
    }
    if (!direct) add_result(sums, p.c, p.beta);
}

// Whether Cᵀ = Bᵀ·Aᵀ suits the kernel better, which packs B and writes C by rows.
template <class T> bool better_transposed(const Product<T>& p) {
    const Index rows = p.c.rows, cols = p.c.cols, depth = p.a().cols;
    const auto work = [depth](Index m, Index n, bool c_by_rows,
                              bool b_by_rows) {  // in multiply-adds
        const double padded = double(round_up(n, vector_width<T>()));
        const double packing =
            (b_by_rows ? pack_along : pack_across) * double(ceil_div(m, tuning.product_rows));
        return padded * double(depth) * (double(m) + packing) +
               (c_by_rows ? 0 : write_across * double(m) * double(n));
    };
    // A large operand against a few vectors streams from memory, which only A does well.
    const double streaming = stream_as_b * double(depth) * double(std::max(rows, cols));
    const bool streamed = depth * std::max(rows, cols) * Index(sizeof(T)) >
                          streamed_panels * tuning.product_panel_bytes;
    return work(cols, rows, p.c.row_stride == 1, p.a().row_stride == 1) +
               (streamed && rows > cols ? streaming : 0) <
           work(rows, cols, p.c.col_stride == 1, p.b.col_stride == 1) +
               (streamed && cols > rows ? streaming : 0);
}

template <class T> void run(const Product<T>& p) {
    const Index rows = p.c.rows, cols = p.c.cols, depth = p.a().cols;
    if (rows == 0 || cols == 0) return;
    if (depth == 0) return p.beta == 0 ? fill(p.c, T(0)) : scale(p.c, p.beta);

    const Index panel = kernels<T>().panel_width / parts<T>;
    // Each block across converts A again.
    const Index widest =
        (p.left.is_plain() ? 1 : 2) * tuning.product_width_bytes / Index(sizeof(T));
    const Index width = round_up(ceil_div(cols, ceil_div(cols, std::max<Index>(widest, 1))), panel);
    const Index across = ceil_div(cols, width);
    // Tall blocks spread the cost of packing B, and make long streams of a column-major A.
    const Index tallest = tuning.product_rows *
                          (cols <= many_panels * panel && p.a().col_stride != 1 ? height_if_streamed
                           : is_narrow<T>(cols)                                 ? height_if_narrow
                                                                                : height_if_wide);
    log_work<T>(product_flops<T>(rows, depth, cols),
                double(rows * depth * size_of(p.a().type) +
                       (depth + (p.beta == 0 ? 1 : 2) * rows) * cols * Index(sizeof(T))));

    // A small result with a long inner sum is cut along that sum.
    Index slice = depth;
    if (rows * cols <= sliced_result * tuning.product_slice) {
        const Index blocks = across * ceil_div(rows, tallest),
                    wanted_blocks = p.flops() < tuning.parallel_work           ? 1
                                    : p.flops() < large * tuning.parallel_work ? few_blocks
                                                                               : many_blocks;
        const Index deep = std::min({depth / deep_slice, Index(p.flops() / tuning.parallel_work),
                                     finest_blocks / (across * ceil_div(rows, row_unit))});
        const Index most = std::min(depth / shortest_slice(std::min(rows, cols)),
                                    partial_results * tuning.product_slice / (rows * cols));
        const Index wanted = std::max(
            {ceil_div(depth, tuning.product_slice), ceil_div(wanted_blocks, blocks), deep});
        if (most > 1 && depth > rows)
            slice = even_piece(depth, ceil_div(depth, std::min(most, wanted)));
    }
    const Index slices = ceil_div(depth, slice);
    // A row meets the same register tile, and so has the same sums, whatever band it is in.
    const Index threads = threads_for(p.flops()), others = across * slices,
                tasks = std::max(ceil_div(rows, tallest) * others, tasks_for(p.flops()));
    const Index units = std::max<Index>(rows / row_unit, 1),
                down = std::min(ceil_div(round_up(tasks, threads), others), units);
    const auto top = [&](Index band) {
        return band == down ? rows : part_start(band, down, units) * row_unit;
    };

    const Index pitch = padded_width<T>(cols);
    const Matrix<T> partial =
        slices > 1 ? Matrix<T>(rows * slices, pitch, Order::by_rows) : Matrix<T>();
    parallel_for(slices * down * across, p.flops(), [&](Index task) {
        const Index s = task / (down * across), band = task / across % down, i = top(band),
                    j = task % across * width;
        const Index m = top(band + 1) - i, n = std::min(width, cols - j);
        const Index first = s * slice, k = std::min(slice, depth - first);
        multiply_block<T>(
            {p.left.block(i, first, m, k), p.b.block(first, j, k, n),
             slices > 1 ? partial.block(s * rows + i, j, m, n) : p.c.block(i, j, m, n), p.alpha,
             slices > 1 ? 0 : p.beta});
    });
    if (slices == 1) return;
    const double adding = cost::move * double(partial.size());
    parallel_ranges(
        rows, shared_piece(rows, summed_entries / cols, adding), adding, [&](Index i, Index m) {
            const auto part = [&](Index s) { return partial.block(s * rows + i, 0, m, cols); };
            for (Index gap = 1; gap < slices; gap *= 2)
                for (Index s = 0; s + gap < slices; s += 2 * gap)
                    add_result(part(s + gap), part(s), 1);
            add_result(part(0), p.c.row_range(i, m), p.beta);
        });
}

}  // namespace

template <class T>
void multiply(ConstView<T> a, ConstView<T> b, View<T> c, Real<T> alpha, Real<T> beta) {
    const Product<T> p{Converted<T>::of(a), b, c, alpha, beta};
    if (!better_transposed(p)) return run(p);
    run<T>({Converted<T>::of(b.transposed()), a.transposed(), c.transposed(), alpha, beta});
}

template <class T> void multiply_converted(const Converted<T>& a, ConstView<T> b, View<T> c) {
    if (a.is_plain()) multiply(a.view(), b, c);
    else run<T>({a, b, c, 1, 0});
}

template <class T> void multiply_in_place(View<T> a, ConstView<T> b) {
    const Index piece =
        even_piece(a.rows, std::max(in_place_rows, in_place_entries / std::max<Index>(a.cols, 1)),
                   2 * row_unit);
    const Order order = a.row_major() ? Order::by_rows : Order::by_columns;
    log_work(0, double(a.rows * (a.cols + b.cols) * Index(sizeof(T))));
    parallel_ranges(a.rows, piece,
                    outer_work(ceil_div(a.rows, piece), product_flops<T>(a.rows, a.cols, b.cols)),
                    [&](Index first, Index count) {
                        multiply(copy_of(a.row_range(first, count), order), b,
                                 a.block(first, 0, count, b.cols));
                    });
}

template <class T> void mirror_upper(View<T> c) {
    constexpr Index side = 32;
    parallel_ranges(c.cols, side, cost::move * double(c.size()), [&](Index first, Index count) {
        copy(c.block(0, first, first, count).adjoint(), c.block(first, 0, count, first));
        for (Index j = first; j < first + count; ++j)
            for (Index i = first; i < j; ++i) c(j, i) = conj(c(i, j));
    });
}

template <class T> Matrix<T> gram_matrix(ConstView<T> a) {
    if (a.cols >= packed_gram_columns && a.rows >= packed_gram_rows)
        return dense_gram(Converted<T>::of(a)).gram;
    const Index n = a.cols, step = even_piece(n, std::max(gram_panel_width, n / gram_panels), 16);
    Matrix<T> gram(n, n, Order::by_rows);
    for (Index j = 0; j < n; j += step) {
        const Index count = std::min(step, n - j);
        multiply(a.col_range(0, j + count).adjoint(), a.col_range(j, count),
                 gram.block(0, j, j + count, count));
    }
    mirror_upper(gram);
    return gram;
}

#define RNLA_INSTANTIATE(T)                                                        \
    template Matrix<T> gram_matrix(ConstView<T>);                                  \
    template void multiply(ConstView<T>, ConstView<T>, View<T>, Real<T>, Real<T>); \
    template void multiply_converted(const Converted<T>&, ConstView<T>, View<T>);  \
    template void multiply_in_place(View<T>, ConstView<T>);                        \
    template void mirror_upper(View<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
