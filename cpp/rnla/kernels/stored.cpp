#include "rnla/kernels/stored.hpp"

#include <cstring>

#include "rnla/core/parallel.hpp"
#include "rnla/core/per_thread.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {
namespace {

struct ConversionBuffers {
    Scratch tile, entries, mask, reals, across;
};

// Tiles that stay in cache. They run along the rows, and across enough of them to be transposed.
struct Tiles {
    static constexpr Index entries = 16384;
    Index rows, cols, width, height, across;

    Tiles(const StoredView& a, Index least_rows)
        : rows(a.rows), cols(a.cols),
          width(std::clamp<Index>(cols, 1, entries / std::clamp<Index>(rows, 1, least_rows))),
          height(entries / width), across(ceil_div(cols, width)) {}

    Index count() const { return ceil_div(rows, height) * across; }
    // Calls body(tile, first row, first column, rows, columns).
    template <class Body> void for_each(const Body& body) const {
        parallel_for(count(), cost::move * double(rows * cols), [&](Index tile) {
            const Index i = tile / across * height, j = tile % across * width;
            body(tile, i, j, std::min(height, rows - i), std::min(width, cols - j));
        });
    }
};

StoredView gathered(StoredView a, Scratch& scratch) {
    const Index size = size_of(a.type);
    char* const first = scratch.get<char>(a.rows * a.cols * size);
    for (Index i = 0; i < a.rows; ++i)
        for (Index j = 0; j < a.cols; ++j)
            std::memcpy(first + (i * a.cols + j) * size, a.address(i, j), size);
    a.values = first, a.row_stride = a.cols, a.col_stride = 1;
    return a;
}

StoredView with_contiguous_rows(StoredView a) {
    if (a.cols == 1) return a;
    if (a.col_stride != 1) a = gathered(a, per_thread<ConversionBuffers>().entries);
    if (const auto mask = a.mask; mask.data && mask.col_stride != 1)
        a.mask = gathered({EntryType::uint8, mask.data, a.rows, a.cols, mask.row_stride,
                           mask.col_stride},
                          per_thread<ConversionBuffers>().mask)
                     .dense<std::uint8_t>();
    return a;
}

// For complex entries, or a complex T.
template <class T, class From>
void convert_one_by_one(const Converted<T>& matrix, ConstView<From> from, View<T> out) {
    const auto& [a, shift, fill, factor, by_row, conjugated] = matrix;
    for (Index i = 0; i < out.rows; ++i)
        for (Index j = 0; j < out.cols; ++j) {
            const Double<From> entry(*from.address(i, j));
            const bool is_gap =
                entry != entry || entry == a.mark || (a.mask.data && *a.mask.address(i, j));
            const Index line = by_row ? i : j;
            out(i, j) = (!is_gap ? entry_as<T>(factor * entry)
                         : fill  ? fill[line]
                                 : entry_as<T>(std::complex<double>(NAN, NAN))) -
                        (shift ? shift[line] : T(0));
        }
}

// The rows of both are contiguous.
template <class T> void convert_rows(const Converted<T>& matrix, View<T> out) {
    const StoredView& a = matrix.a;
    if constexpr (!is_complex<T>) {
        if (is_real(a.type)) return kernels<T>().convert(matrix, out.address(0, 0), out.row_stride);
    } else if (!is_real(a.type) && !a.is_marked() && !matrix.fill) {
        const StoredView reals{is_double(a.type) ? EntryType::float64 : EntryType::float32,
                               a.values, a.rows, 2 * a.cols, 2 * a.row_stride};
        kernels<T>().convert(
            {reals, matrix.by_row ? nullptr : as_reals(matrix.shift), nullptr, matrix.factor},
            as_reals(out.address(0, 0)), 2 * out.row_stride);
        if (matrix.by_row && matrix.shift)
            subtract<T>(out, {matrix.shift, a.rows, a.cols, 1, 0}, out);
        return;
    }
    if (a.type == EntryType::complex64)
        return convert_one_by_one(matrix, a.dense<std::complex<float>>(), out);
    if (a.type == EntryType::complex128)
        return convert_one_by_one(matrix, a.dense<std::complex<double>>(), out);
    double* const reals = per_thread<ConversionBuffers>().reals.get<double>(out.size());
    kernels<double>().convert({a}, reals, a.cols);
    convert_one_by_one<T, double>(matrix, {reals, a.rows, a.cols, a.cols, 1}, out);
}

template <class T> View<T> scratch_rows(Scratch& scratch, const StoredView& a) {
    return {scratch.get<T>(a.rows * a.cols), a.rows, a.cols, a.cols, 1};
}

template <class T> void convert_tile(Converted<T> matrix, View<T> out) {
    matrix.a = with_contiguous_rows(matrix.a);
    if (out.col_stride == 1 || out.cols == 1) return convert_rows(matrix, out);
    const View<T> rows = scratch_rows<T>(per_thread<ConversionBuffers>().across, matrix.a);
    convert_rows(matrix, rows);
    copy<T>(rows, out);
}

bool runs_down(const StoredView& a) { return a.transposed().row_major() && !a.row_major(); }

}  // namespace

template <class T> void Converted<T>::write(View<T> out) const {
    if (is_plain()) return a.values == out.data ? void() : copy(a.dense<T>(), out);
    if (runs_down(a)) return transposed().write(out.transposed());
    if (out.size() <= Tiles::entries) return convert_tile(*this, out);
    Tiles(a, out.col_stride == 1 ? 1 : 128)
        .for_each([&](Index, Index i, Index j, Index rows, Index cols) {
            convert_tile(block(i, j, rows, cols), out.block(i, j, rows, cols));
        });
}

template <class T> ConstView<T> Converted<T>::tile() const {
    if (is_plain()) return a.dense<T>();
    if (runs_down(a)) return transposed().tile().transposed();
    const View<T> out = scratch_rows<T>(per_thread<ConversionBuffers>().tile, a);
    convert_tile(*this, out);
    return out;
}

template <class T> double norm(const Converted<T>& matrix) {
    if (matrix.is_plain()) return norm(matrix.view());
    if (runs_down(matrix.a)) return norm(matrix.transposed());
    const Tiles tiles(matrix.a, 1);
    std::vector<double> norms(tiles.count());
    tiles.for_each([&](Index tile, Index i, Index j, Index rows, Index cols) {
        norms[tile] = norm(matrix.block(i, j, rows, cols).tile());
    });
    return norm_of(std::move(norms));
}

#define RNLA_INSTANTIATE(T)       \
    template struct Converted<T>; \
    template double norm(const Converted<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
