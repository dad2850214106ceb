// rnla._core.Operator: an Operator of any scalar type.
#pragma once

#include <variant>

#include "bindings/arrays.hpp"
#include "rnla/operators/operator.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla::bindings {

struct AnyOperator {
    template <class T> using Pointer = std::shared_ptr<const Operator<T>>;

    py::object keep_alive;  // what the operator reads
    py::object mean;        // 1 × n, or None
    py::object scale;       // n divisors, or None
    std::variant<Pointer<float>, Pointer<double>, Pointer<std::complex<float>>,
                 Pointer<std::complex<double>>>
        op;

    // Calls body(operator, T{}).
    template <class Body> py::object visit(const Body& body) const {
        return std::visit([&](const auto& own) { return call(*own, body); }, op);
    }

  private:
    template <class T, class Body>
    static py::object call(const Operator<T>& own, const Body& body) {
        return body(own, T{});
    }
};

template <class T> py::object wrap(Source<T> source, py::object keep_alive) {
    const py::object scale =
        source.divisors.empty() ? py::object(py::none()) : to_array<Real<T>>(source.divisors);
    return py::cast(AnyOperator{std::move(keep_alive), to_array_or_none(std::move(source.mean)),
                                scale, std::move(source.op)});
}

// `callback` must outlive the result.
inline Progress progress_from(const py::object& callback) {
    if (callback.is_none()) return {};
    return [function = py::handle(callback)](Index iteration, double error) {
        const GilScope gil(GilScope::held);
        call_python(function, iteration, error);
    };
}

}  // namespace rnla::bindings
