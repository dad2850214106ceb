// rnla._core. The Python package validates arguments; the checks here only keep memory safe.
#include "bindings/arrays.hpp"
#include "rnla/core/errors.hpp"
#include "rnla/core/threads.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla::bindings {

InterruptScope::Check signal_check() {
    const auto main =
        py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
    if (main != PyThread_get_thread_ident()) return nullptr;
    return [] {
        const py::gil_scoped_acquire held;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    };
}

}  // namespace rnla::bindings

PYBIND11_MODULE(_core, module) {
    using namespace rnla;
    namespace py = pybind11;

    module.attr("version") = RNLA_VERSION;
    module.attr("compiler") = RNLA_COMPILER;
    module.attr("has_openmp") = has_openmp();
    module.attr("instruction_set") = instruction_set().name;
    py::list available;
    for (const InstructionSet* set : available_instruction_sets()) available.append(set->name);
    module.attr("available_instruction_sets") = available;
    module.def("thread_count", &thread_count);
    module.def("call_serially", [](const py::function& function) {
        const ThreadCountScope serial(1);
        return function();
    });
    py::register_local_exception<NonFiniteInput>(module, "NonFiniteInput", PyExc_ValueError);

    bindings::bind_blocks(module);
    bindings::bind_factorizations(module);
    bindings::bind_operators(module);
}
