// Nothing is dropped of short rows. They are summed into their Gram matrix, or into an R factor
// where squaring would lose a wanted value, or the norm of what those leave.
#pragma once

#include "rnla/solvers/streaming/state.hpp"

namespace rnla::streaming {

State step_on_short_rows(const Step& step, Index k);

}  // namespace rnla::streaming
