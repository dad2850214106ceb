// rnla._core. The Python package validates arguments; the checks here only keep memory safe.
#include "bindings/arrays.hpp"
#include "rnla/core/errors.hpp"

PYBIND11_MODULE(_core, module) {
    using namespace rnla::bindings;

    py::register_local_exception<rnla::NonFiniteInput>(module, "NonFiniteInput", PyExc_ValueError);
    py::register_local_exception<rnla::DivisorTooSmall>(module, "DivisorTooSmall",
                                                        PyExc_ValueError);
    py::register_local_exception<rnla::FactorsTooLarge>(module, "FactorsTooLarge",
                                                        PyExc_MemoryError);
    bind_runtime(module);
    bind_panels(module);
    bind_reductions(module);
    bind_sources(module);
    bind_factorizations(module);
    bind_solvers(module);
    bind_partial_matrices(module);
    bind_least_squares(module);
    bind_streams(module);
    bind_variances(module);
}
