// rnla._core.Source: a matrix for one call.
#pragma once

#include "bindings/panels.hpp"
#include "rnla/operators/source.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla::bindings {

struct BoundSource {
    py::object keep_alive;  // what it reads, or calls
    Source source;

    // Calls body(T{}) for the type of the answers.
    template <class Body> py::object visit(const Body& body) {
        return with_entry_type(source.type(), [&](auto zero) -> py::object { return body(zero); });
    }
    template <class Body> auto compute(const Body& body) {
        return bindings::compute(source.rows(), source.cols(), body);
    }
    Index short_side() const { return std::min(source.rows(), source.cols()); }
};

// `callback` must outlive the result.
inline Progress progress_from(const py::object& callback) {
    if (callback.is_none()) return {};
    return [function = py::handle(callback)](Index iteration, double error) {
        const GilScope gil(GilScope::held);
        call_python(function, iteration, error);
    };
}

}  // namespace rnla::bindings
