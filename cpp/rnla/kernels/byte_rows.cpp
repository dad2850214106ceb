#include "rnla/kernels/byte_rows.hpp"

#include <cstring>

namespace rnla {

template <class R> bool ByteRows::can_take(const Converted<R>& matrix) {
    const auto& [a, shift, fill, factor, by_row, conjugated] = matrix;
    const auto fits = [whole = by_row](R own) {
        return std::abs(own) <= UINT8_MAX && (!whole || own == std::rint(own));
    };
    return a.holds_bytes() && factor == 1 &&
           (!shift || std::all_of(shift, shift + (by_row ? a.rows : a.cols), fits));
}

template <class R>
ByteRows::ByteRows(const Converted<R>& matrix)
    : bytes_(matrix.a.template dense<std::uint8_t>()),
      flip_(matrix.a.type == EntryType::int8 ? 128 : 0),
      cap_(matrix.a.type == EntryType::boolean ? 1 : UINT8_MAX),
      column_shifts_(bytes_.cols, flip_) {
    if (!matrix.shift) return;
    std::vector<std::int16_t>& shifts = matrix.by_row ? row_shifts_ : column_shifts_;
    shifts.resize(matrix.by_row ? bytes_.rows : bytes_.cols);
    for (std::size_t i = 0; i < shifts.size(); ++i)
        shifts[i] += std::int16_t(std::rint(matrix.shift[i]));
}

template <class R>
void ByteRows::pack(Index first, Index count, Index left, Index width, RowPair* strips,
                    Index stride, R* sums) const {
    constexpr Index line = strip_width<RowPair>, height = 2 * packed_rows;
    const std::uint8_t flip = flip_, cap = cap_;
    for (Index top = 0; top < count; top += height)
        for (Index j = 0; j < width; j += line) {
            const Index rows = std::min(height, count - top), cols = std::min(line, width - j);
            const ConstView<std::uint8_t> in = bytes_.block(first + top, left + j, rows, cols);
            // Whole lines let the compiler use vectors for all the rest.
            std::uint8_t tile[height][line] = {};
            if (in.col_stride == 1 && cols == line)
                for (Index i = 0; i < rows; ++i) {
                    __builtin_prefetch(in.address(i + height, 0), 0, 2);
                    std::memcpy(tile[i], in.address(i, 0), line);
                }
            else
                for (Index c = 0; c < cols; ++c)
                    for (Index i = 0; i < rows; ++i) tile[i][c] = *in.address(i, c);

            // The sum of so few entries fits 16 bits too.
            std::int16_t shifts[line] = {}, kept[line] = {}, own[line] = {}, entries[height][line];
            std::copy_n(&column_shifts_[left + j], cols, shifts), std::fill_n(kept, cols, -1);
            for (Index i = 0; i < rows; ++i) {
                const std::int16_t shift = row_shifts_.empty() ? 0 : row_shifts_[first + top + i];
#pragma GCC unroll 1
                for (Index c = 0; c < line; ++c) {
                    const std::uint8_t byte = std::min<std::uint8_t>(tile[i][c] ^ flip, cap);
                    own[c] += entries[i][c] = std::int16_t(byte - shifts[c] - shift) & kept[c];
                }
            }
            if (rows % 2) std::fill_n(entries[rows], line, 0);
            RowPair* out = strips + j / line * stride + top / 2 * line;
            for (Index i = 0; i < rows; i += 2, out += line)
#pragma GCC unroll 1
                for (Index c = 0; c < line; ++c)
                    out[c] = RowPair(std::uint16_t(entries[i][c]) | std::uint32_t(entries[i + 1][c])
                                                                        << 16);
            for (Index c = 0; c < cols; ++c) sums[j + c] += own[c];
        }
}

#define RNLA_INSTANTIATE(R)                                \
    template bool ByteRows::can_take(const Converted<R>&); \
    template ByteRows::ByteRows(const Converted<R>&);      \
    template void ByteRows::pack(Index, Index, Index, Index, RowPair*, Index, R*) const;
RNLA_INSTANTIATE(float)
RNLA_INSTANTIATE(double)

}  // namespace rnla
