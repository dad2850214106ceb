// The few cases in which a sparse panel is copied.
#pragma once

#include "rnla/matrix/transform.hpp"

namespace rnla {

// A user's panel, ready to be read. Duplicate entries are summed. Throws std::invalid_argument if
// its indices are corrupt.
Panel checked(const Panel& panel);

// A panel, sparse or dense, that borrows nothing.
Panel owned_copy(const Panel& panel);

// In the type T, and less `shift`. A column that is shifted has its zeros stored.
template <class T> Panel shifted_sparse(const Panel& panel, const Row& shift);

}  // namespace rnla
