// Giving up the GIL, taking it back, and calling Python from within a computation.
//
// Once the interpreter is shutting down, it ends any daemon thread that asks for the GIL, by
// unwinding its stack. That would abort in a destructor, or free Python's objects without the GIL.
// So such a thread waits here for the process to end, as it does by itself from Python 3.14 on.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>
#include <utility>

namespace rnla::bindings {

namespace py = pybind11;

// For a call of Python's C interface, which throws nothing else.
template <class Call> auto surviving_shutdown(const Call& call) noexcept {
    try {
        return call();
    } catch (...) {
        for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
    }
}

// Holds the GIL or leaves it to others, and in the end puts that back as it was.
class GilScope {
  public:
    enum Wish { held, released };

    explicit GilScope(Wish wish) : before_(saved_ ? released : held) { set(wish); }
    ~GilScope() { set(before_); }
    GilScope(const GilScope&) = delete;
    GilScope& operator=(const GilScope&) = delete;

  private:
    static void set(Wish wish) {
        if (wish == released && !saved_) saved_ = PyEval_SaveThread();
        else if (wish == held && saved_)
            surviving_shutdown([] { PyEval_RestoreThread(std::exchange(saved_, nullptr)); });
    }

    static inline thread_local PyThreadState* saved_ = nullptr;
    Wish before_;
};

template <class... Arguments> py::object call_python(py::handle function, Arguments&&... given) {
    const py::tuple arguments = py::make_tuple(std::forward<Arguments>(given)...);
    PyObject* result =
        surviving_shutdown([&] { return PyObject_CallObject(function.ptr(), arguments.ptr()); });
    if (!result) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
}

// Python's MemoryError, in a form that the solvers recognise too.
struct OutOfMemory : py::error_already_set, std::bad_alloc {
    explicit OutOfMemory(const py::error_already_set& error) : py::error_already_set(error) {}
};

template <class... Arguments>
py::object call_minding_memory(py::handle function, Arguments&&... given) {
    try {
        return call_python(function, std::forward<Arguments>(given)...);
    } catch (const py::error_already_set& error) {
        if (error.matches(PyExc_MemoryError)) throw OutOfMemory(error);
        throw;
    }
}

}  // namespace rnla::bindings
