// Faults in the input. Anything else malformed is a plain std::invalid_argument.
#pragma once

#include <new>
#include <stdexcept>

namespace rnla {

// The caller knows the input's layout, so it is the one to find the position.
struct NonFiniteInput : std::invalid_argument {
    NonFiniteInput() : std::invalid_argument("A contains NaN or Inf") {}
};

struct InputTooLarge : std::invalid_argument {
    InputTooLarge()
        : std::invalid_argument("the norm of A overflows its floating-point type; scale A down") {}
};

struct DivisorTooSmall : std::invalid_argument {
    DivisorTooSmall()
        : std::invalid_argument(
              "a column's divisor is too small for A's floating-point type; scale A up") {}
};

// The caller knows what was asked for, so it is the one to advise.
struct FactorsTooLarge : std::bad_alloc {
    const char* what() const noexcept override { return "the factors would not fit in memory"; }
};

}  // namespace rnla
