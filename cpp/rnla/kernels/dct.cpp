#include "rnla/kernels/dct.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {
namespace {

// The least number from `length` up whose prime factors are 2, 3 and 5.
Index smooth_length(Index length) {
    for (;; ++length) {
        Index rest = length;
        for (const Index prime : {2, 3, 5})
            while (rest % prime == 0) rest /= prime;
        if (rest == 1) return length;
    }
}

template <class R> DctTables<R> make_tables(const DctSketch& sketch) {
    const Index n = Index(sketch.position.size()), k = Index(sketch.frequency.size());
    const Index size = sketch.padded, segment = sketch.segment, segments = size / segment;
    DctTables<R> tables{n,
                        segment,
                        segments,
                        k,
                        std::vector<Index>(n),
                        std::vector<Index>(size, -1),
                        std::vector<R>(sketch.sign.begin(), sketch.sign.end()),
                        std::vector<Index>(2 * k),
                        std::vector<R>(2 * k * segments),
                        {}};
    for (Index j = 0; j < n; ++j) {
        const Index place = sketch.position[j];
        const Index reordered = place % 2 ? size - 1 - place / 2 : place / 2;
        tables.slot[j] = reordered % segments * segment + reordered / segments;
        tables.source[tables.slot[j]] = j;
    }
    parallel_ranges(k, 16, 400.0 * double(k * segments), [&](Index first, Index count) {
        for (Index f = first; f < first + count; ++f) {
            // A real transform stores bins 0..L/2 as r0, r1, i1, r2, ...; the rest are conjugates.
            const Index frequency = sketch.frequency[f], residue = frequency % segment;
            const Index bin = std::min(residue, segment - residue);
            const bool real_bin = bin == 0 || 2 * bin == segment;
            tables.bins[2 * f] = std::max<Index>(2 * bin - 1, 0);
            tables.bins[2 * f + 1] = real_bin ? 0 : 2 * bin;
            const double gain = std::sqrt((frequency == 0 ? 1.0 : 2.0) / double(k));
            const double imaginary_gain = real_bin ? 0 : bin == residue ? gain : -gain;
            for (Index s = 0, turn = frequency; s < segments;
                 ++s, turn = (turn + 4 * frequency) % (4 * size)) {
                const double angle = pi * double(turn) / double(2 * size);
                tables.weights[2 * (s * k + f)] = R(gain * std::cos(angle));
                tables.weights[2 * (s * k + f) + 1] = R(imaginary_gain * std::sin(angle));
            }
        }
    });
    return tables;
}

}  // namespace

DctSketch::DctSketch(Index length, Index outputs, Random& random)
    : padded(length), segment(length) {
    // Padding deletes rows from Ω, which could cost it rank unless k is well under n.
    if (length >= 64 && 2 * outputs <= length) {
        segment = 64;
        while (segment < outputs) segment *= 2;
        while (segment > 16 && 8 * (round_up(length, segment) - length) > length) segment /= 2;
        if (2 * segment < outputs) segment = smooth_length(length);
        padded = round_up(length, segment);
    }
    position = random.sample(padded, length);
    frequency = random.sample(padded, outputs);
    sign.resize(length);
    for (int& s : sign) s = random.next() >> 63 ? -1 : 1;
}

template <class T> Matrix<T> dct_project(ConstView<T> a, const DctSketch& sketch, Random* probes) {
    using R = Real<T>;
    DctTables<R> tables = make_tables<R>(sketch);
    if (probes) {
        const double gain = std::sqrt(3 / double(tables.outputs));
        tables.probes.resize(sketch.padded * dct_probes);
        for (R& weight : tables.probes) weight = R(gain * probes->uniform());
    }
    const auto projector = kernels<T>().projector(tables);
    Matrix<T> y(a.rows, tables.outputs + (probes ? dct_probes : 0), Order::by_rows);
    const Lines<const R> in{as_reals(a.data), a.row_stride * parts<T>, a.col_stride * parts<T>,
                            parts<T>};
    const Lines<R> out{as_reals(y.address(0, 0)), y.row_stride * parts<T>, parts<T>, parts<T>};
    const Index lines = a.rows * parts<T>;
    const Index piece = even_piece(lines, std::min(ceil_div(lines, 2), 1024 / Index(sizeof(R))),
                                   64 / Index(sizeof(R)));
    parallel_ranges(lines, piece, 2 * cost::move * double(a.size()),
                    [&](Index first, Index count) { projector->project(in, out, first, count); });
    // Every input reaches every output of its line, so the small result shows any NaN or Inf.
    if (!all_finite(y)) {
        require_finite(a);
        throw InputTooLarge();
    }
    return y;
}

#define RNLA_INSTANTIATE(T) template Matrix<T> dct_project(ConstView<T>, const DctSketch&, Random*);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
