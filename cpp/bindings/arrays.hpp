// Between NumPy arrays and views, and between Python's world and a running computation.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>

#include "bindings/gil.hpp"
#include "rnla/core/interrupt.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/factor/svd.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla::bindings {

using namespace py::literals;

using Seed = std::uint64_t;

void bind_factorizations(py::module_& module);
void bind_least_squares(py::module_& module);
void bind_panels(py::module_& module);
void bind_partial_matrices(py::module_& module);
void bind_reductions(py::module_& module);
void bind_runtime(py::module_& module);
void bind_solvers(py::module_& module);
void bind_sources(py::module_& module);
void bind_streams(py::module_& module);
void bind_variances(py::module_& module);

// Calls body(T{}) for the scalar type that `dtype` names.
template <class Body> auto with_scalar_type(const py::dtype& dtype, const Body& body) {
    if (dtype.equal(py::dtype::of<float>())) return body(float{});
    if (dtype.equal(py::dtype::of<double>())) return body(double{});
    if (dtype.equal(py::dtype::of<std::complex<float>>())) return body(std::complex<float>{});
    if (dtype.equal(py::dtype::of<std::complex<double>>())) return body(std::complex<double>{});
    throw py::type_error("expected float32, float64, complex64 or complex128 in native byte order");
}

// Of any array whose entries have the size of T.
template <class T> ConstView<T> unchecked_view(const py::array& a) {
    constexpr Index size = sizeof(T);
    // NumPy leaves the stride of an axis of length one unspecified.
    const Index rows = a.shape(0), cols = a.shape(1);
    const Index down = rows > 1 ? a.strides(0) : size, across = cols > 1 ? a.strides(1) : size;
    if (down % size || across % size || reinterpret_cast<std::uintptr_t>(a.data()) % alignof(T))
        throw py::type_error("expected an aligned array");
    return {static_cast<const T*>(a.data()), rows, cols, down / size, across / size};
}

template <class T> ConstView<T> view_of(const py::array& a) {
    if (a.ndim() != 2 || !a.dtype().equal(py::dtype::of<T>()))
        throw py::type_error("expected a 2-D array of the working type");
    return unchecked_view<T>(a);
}

// Calls body(view of a).
template <class Body> auto with_view(const py::array& a, const Body& body) {
    return with_scalar_type(a.dtype(), [&](auto zero) { return body(view_of<decltype(zero)>(a)); });
}

inline void require(bool condition) {
    if (!condition) throw py::value_error("sizes do not fit together");
}

using Reals = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline std::vector<double> to_vector(const Reals& values) {
    return {values.data(), values.data() + values.size()};
}

// For the rows of a block, or None.
inline Weights weights_of(const std::optional<Reals>& weights, Index rows) {
    require(!weights || weights->size() == rows);
    return weights ? to_vector(*weights) : Weights();
}

// The array takes over the memory.
template <class T> py::array to_array(Matrix<T> a, bool transposed = false) {
    if (!a.data) a = Matrix<T>(0, 0);
    const View<T> view = transposed ? a.transposed() : a;
    Memory memory = a.release();
    const py::capsule owner(memory.get(), [](void* data) { FreeMemory()(data); });
    static_cast<void>(memory.release());
    constexpr Index size = sizeof(T);
    return py::array_t<T>({view.rows, view.cols}, {view.row_stride * size, view.col_stride * size},
                          view.data, owner);
}

template <class T> py::object to_array_or_none(Matrix<T> a) {
    return a.data ? py::object(to_array(std::move(a))) : py::none();
}

template <class Out, class In> py::array to_array(const std::vector<In>& values) {
    py::array_t<Out> result(Index(values.size()));
    std::transform(values.begin(), values.end(), result.mutable_data(),
                   [](In value) { return Out(value); });
    return result;
}

// The entries U, S, Vh and converged.
template <class T> py::dict to_dict(SVD<T> factors) {
    if constexpr (is_complex<T>) copy(factors.v.conjugate(), factors.v);
    py::dict result;
    result["U"] =
        factors.u.cols < factors.v.cols ? py::object(py::none()) : to_array(std::move(factors.u));
    result["S"] = to_array<Real<T>>(factors.s);
    result["Vh"] = to_array(std::move(factors.v), true);
    result["converged"] = factors.converged;
    return result;
}

// Null off the main thread, which alone is sent signals.
InterruptScope::Check signal_check();

// Runs body() on a rows × cols matrix, without the GIL, and lets Ctrl-C stop it.
template <class Body> auto compute(Index rows, Index cols, const Body& body) {
    const ProblemScope problem(double(rows) * double(cols));
    const InterruptScope interrupts(signal_check());
    const GilScope gil(GilScope::released);
    return body();
}

}  // namespace rnla::bindings
