// What this build is, its threads, and Ctrl-C.
#include "bindings/arrays.hpp"
#include "rnla/core/task_log.hpp"
#include "rnla/core/team.hpp"
#include "rnla/core/threads.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/kernels.hpp"

// threadpoolctl knows a library by its file's name and a symbol, and other packages have a _core.
extern "C" PYBIND11_EXPORT void rnla_marker() {}

namespace rnla::bindings {

InterruptScope::Check signal_check() {
    const py::object main = call_python(py::module_::import("threading").attr("main_thread"));
    // Thread.ident is a property, in Python.
    const py::object ident = call_python(py::type::of(main).attr("ident").attr("fget"), main);
    if (ident.cast<unsigned long>() != PyThread_get_thread_ident()) return nullptr;
    return [] {
        const GilScope gil(GilScope::held);
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    };
}

void bind_runtime(py::module_& module) {
    module.attr("version") = RNLA_VERSION;
    module.attr("compiler") = RNLA_COMPILER;
    module.attr("has_openmp") = has_openmp();
    module.attr("instruction_set") = instruction_set().name;
    py::list available;
    for (const InstructionSet* set : available_instruction_sets()) available.append(set->name);
    module.attr("available_instruction_sets") = available;
    // For tests, which lower these so that small input takes the routes of large.
    py::class_<Tuning>(module, "Tuning", py::module_local())
        .def_readwrite("least_single_entries", &Tuning::least_single_entries)
        .def_readwrite("lazy_gram_side", &Tuning::lazy_gram_side)
        .def_readwrite("stream_short_row", &Tuning::stream_short_row);
    module.attr("tuning") = py::cast(&tuning, py::return_value_policy::reference);
    module.def("thread_count", &thread_count);
    module.def("team_size", &team_size);
    module.def("set_team_size", &set_team_size, "threads"_a);
    module.def(
        "call_with_threads",
        [](int threads, const py::function& function) {
            const ThreadCountScope scope(threads);
            return call_python(function);
        },
        "threads"_a, "function"_a);
#ifdef RNLA_TIME_TASKS
    module.def(
        "time_tasks",
        [](const py::function& function) {
            TaskLog log;
            {
                const auto stop = [](TaskLog*) { log_tasks(nullptr); };
                const std::unique_ptr<TaskLog, decltype(stop)> logging(&log, stop);
                log_tasks(&log);
                call_python(function);
            }
            py::list loops;
            for (const auto& [site, threads, seconds] : log.loops)
                loops.append(py::make_tuple(site.file, site.line, threads, seconds));
            return py::make_tuple(loops, log.flops, log.bytes);
        },
        "function"_a);
#endif
}

}  // namespace rnla::bindings
