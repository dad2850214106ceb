// Integers of 8 bits and bools, packed for the integer Gram kernel.
#pragma once

#include "rnla/kernels/kernels.hpp"

namespace rnla {

// The entries less the integers nearest their shifts.
class ByteRows {
  public:
    // Shifts by rows have to be integers already.
    template <class R> static bool can_take(const Converted<R>& matrix);
    template <class R> explicit ByteRows(const Converted<R>& matrix);

    // Writes a block to strips that are padded with zeros, and adds to the sums of its columns.
    template <class R>
    void pack(Index first, Index count, Index left, Index width, RowPair* strips, Index stride,
              R* sums) const;

  private:
    ConstView<std::uint8_t> bytes_;
    // Any of the three types is min(byte ^ flip, cap), less a constant that the shifts include.
    std::uint8_t flip_, cap_;
    std::vector<std::int16_t> column_shifts_, row_shifts_;
};

}  // namespace rnla
