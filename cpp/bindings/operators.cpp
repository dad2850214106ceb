// The kinds of Operator.
#include "bindings/any_operator.hpp"
#include "bindings/sparse_arrays.hpp"
#include "rnla/operators/callback.hpp"
#include "rnla/operators/dense_source.hpp"
#include "rnla/operators/sparse.hpp"
#include "rnla/solvers/fixed_cost.hpp"
#include "rnla/solvers/truncated/foresight.hpp"

namespace rnla::bindings {
namespace {

// None, a divisor for each column, or an empty array for their root mean squares.
using GivenScale = std::optional<Reals>;

ColumnScale scale_from(const GivenScale& scale, Index cols) {
    require(!scale || scale->size() == 0 || scale->size() == cols);
    return scale ? ColumnScale(to_vector(*scale)) : std::nullopt;
}

py::object dense_operator(const py::array& array, bool center, const GivenScale& given,
                          const TruncatedOptions* goal, std::optional<double> share) {
    const auto foresight = goal ? std::optional(foresight_of(*goal, share)) : std::nullopt;
    return with_view(array, [&](auto a) {
        require(a.size() > 0);
        const ColumnScale scale = scale_from(given, a.cols);
        return wrap(
            compute(a.rows, a.cols, [&] { return dense_source(a, center, foresight, scale); }),
            array);
    });
}

// (operator, A·Ω for a Gaussian Ω or None)
py::object sketched_dense_operator(const py::array& array, Index width, Seed seed) {
    Random random(seed);
    return with_view(array, [&](auto a) {
        using T = std::decay_t<decltype(*a.data)>;
        require(a.size() > 0 && width > 0);
        auto [source, sketch] = compute(a.rows, a.cols, [&] {
            return dense_source_and_product(a, gaussian_block<T>(a.cols, width, random));
        });
        return py::make_tuple(wrap(std::move(source), array), to_array_or_none(std::move(sketch)));
    });
}

py::object sparse_operator(const SparseArrays& a, bool center, const GivenScale& given,
                           bool glimpse) {
    const ColumnScale scale = scale_from(given, a.cols());
    return a.visit([&](auto stored) {
        return wrap(compute(stored.rows, stored.cols,
                            [&] {
                                return sparse_source(stored, a.capacity(), a.by_columns, center,
                                                     glimpse, scale);
                            }),
                    py::cast(a));
    });
}

// `multiply` must outlive the result.
template <class T> ProductCallback<T> callback_from(py::handle multiply) {
    return [multiply](Action action, ConstView<T> x, View<T> y) {
        Matrix<T> argument = copy_of(x, Order::by_rows);
        const GilScope gil(GilScope::held);
        const py::array result = call_python(multiply, action, to_array(std::move(argument)));
        const ConstView<T> view = view_of<T>(result);
        if (view.rows != y.rows || view.cols != y.cols)
            throw py::value_error("a product has the wrong shape");
        copy(view, y);
    };
}

py::object matrix_free_operator(const py::function& multiply, Index rows, Index cols,
                                const py::dtype& dtype, bool center, const GivenScale& given) {
    const std::vector<double> divisors = scale_from(given, cols).value_or(std::vector<double>());
    return with_scalar_type(dtype, [&](auto zero) {
        const auto callback = callback_from<decltype(zero)>(multiply);
        return wrap(
            compute(rows, cols,
                    [&] { return matrix_free_source(rows, cols, callback, center, divisors); }),
            multiply);
    });
}

py::object self_adjoint_operator(const py::function& multiply, Index order,
                                 const py::dtype& dtype) {
    return with_scalar_type(dtype, [&](auto zero) {
        const auto callback = callback_from<decltype(zero)>(multiply);
        return wrap(compute(order, order, [&] { return self_adjoint_source(order, callback); }),
                    multiply);
    });
}

}  // namespace

void bind_operators(py::module_& module) {
    py::enum_<Action>(module, "Action", py::module_local())
        .value("FORWARD", Action::forward)
        .value("ADJOINT", Action::adjoint)
        .value("GRAM", Action::gram)
        .value("COGRAM", Action::cogram);
    py::class_<SparseArrays>(module, "SparseArrays", py::module_local())
        .def(py::init<py::array, py::array, py::array, Index, bool>(), py::kw_only(), "values"_a,
             "indices"_a, "offsets"_a, "minor"_a, "by_columns"_a);
    py::class_<AnyOperator>(module, "Operator", py::module_local())
        .def_readonly("mean", &AnyOperator::mean)
        .def_readonly("scale", &AnyOperator::scale);

    module.def("dense_operator", &dense_operator, "a"_a, py::kw_only(), "center"_a,
               "scale"_a = py::none(), "goal"_a = py::none(), "share"_a = py::none());
    module.def("sketched_dense_operator", &sketched_dense_operator, "a"_a, py::kw_only(), "width"_a,
               "seed"_a);
    module.def("sparse_operator", &sparse_operator, "a"_a, py::kw_only(), "center"_a, "scale"_a,
               "glimpse"_a);
    module.def("matrix_free_operator", &matrix_free_operator, "multiply"_a, py::kw_only(), "rows"_a,
               "cols"_a, "dtype"_a, "center"_a, "scale"_a);
    module.def("self_adjoint_operator", &self_adjoint_operator, "multiply"_a, py::kw_only(),
               "order"_a, "dtype"_a);
}

}  // namespace rnla::bindings
