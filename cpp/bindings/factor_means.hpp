// Python's sparse LU as the core's FactorMeans.
#pragma once

#include "bindings/arrays.hpp"
#include "rnla/operators/direct_solver.hpp"

namespace rnla::bindings {

// `sparse_lu` is rnla._superlu.factor, and must outlive the result.
FactorMeans factor_means(const py::object& sparse_lu, double memory);

}  // namespace rnla::bindings
