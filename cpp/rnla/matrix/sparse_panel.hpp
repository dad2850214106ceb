// The few cases in which a sparse panel is copied.
#pragma once

#include "rnla/matrix/entries.hpp"

namespace rnla {

// A user's panel, ready to be read. Duplicate entries are summed. Throws std::invalid_argument if
// its indices are corrupt.
Panel checked(const Panel& panel);

// A panel, sparse or dense, that borrows nothing.
Panel owned_copy(const Panel& panel);

// The same matrix with no shift left in its transform. If there was one, the panel is a copy in the
// type T, with its gaps filled and with the zeros of each shifted column stored.
template <class T> Entries without_shift(Entries sparse);

}  // namespace rnla
