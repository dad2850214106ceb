// Least squares, and the reduction that it hands to a lazy matrix.
#include "rnla/solvers/least_squares.hpp"

#include "bindings/plain_state.hpp"
#include "bindings/sources.hpp"
#include "rnla/solvers/least_squares/bands.hpp"

namespace rnla::bindings {
namespace {

// In the order of LeastSquaresRoute.
const std::string least_squares_routes[] = {"Gram matrix", "sketch", "QR"};

// It keeps the array alive, since Dask's tasks may still be reading when a failed call returns.
Panel panel_holding(const py::array& array) {
    Panel panel = panel_of(array);
    panel.owner = {new py::object(array), [](const py::object* held) {
                       const py::gil_scoped_acquire gil;
                       delete held;
                   }};
    return panel;
}

// (x, residual norms, backward errors, the other figures)
py::object lstsq(BoundSource& a, const py::array& sides, double damp, std::optional<double> rtol,
                 std::optional<Index> max_iters, Seed seed, const py::object& progress,
                 const std::optional<std::string>& route, std::optional<py::list> routes) {
    LeastSquaresOptions options{damp, rtol.value_or(0), !rtol, max_iters, progress_from(progress)};
    const Source& source = a.source;
    const Panel b = panel_holding(sides);
    require(b.type == scalar_type(b.type) && b.rows == source.rows() && b.cols > 0 &&
            eps_of(b.type) <= eps_of(source.type()) &&
            in_double(b.type) >= in_double(source.type()));
    require(!source.mass() &&
            (source.panel() || !source.has_entries() || source.rows() >= source.cols()));
    for (const std::string& name : least_squares_routes)
        if (name == route) options.route = LeastSquaresRoute(&name - least_squares_routes);
    require(bool(route) == bool(options.route));
    if (routes)
        options.on_route = [&](LeastSquaresRoute taken) {
            const GilScope gil(GilScope::held);
            routes->append(least_squares_routes[int(taken)]);
        };
    return with_entry_type(b.type, [&](auto zero) -> py::object {
        using T = decltype(zero);
        auto answer = a.compute([&] { return least_squares<T>(source, b, options, Random(seed)); });
        return py::make_tuple(
            to_array(std::move(answer.x)), to_array<Real<T>>(answer.residual_norms),
            to_array<Real<T>>(answer.backward_errors), LeastSquaresFigures(answer));
    });
}

}  // namespace

void bind_least_squares(py::module_& module) {
    bind_reduction<BandedRFactors>(module, "BandedRFactors");
    py::class_<LeastSquaresFigures>(module, "LeastSquaresFigures", py::module_local())
        .def_readonly("rank", &LeastSquaresFigures::rank)
        .def_readonly("rtol", &LeastSquaresFigures::rtol)
        .def_readonly("condition", &LeastSquaresFigures::condition)
        .def_readonly("converged", &LeastSquaresFigures::converged)
        .def_readonly("least_norm", &LeastSquaresFigures::least_norm)
        .def_readonly("iterations", &LeastSquaresFigures::iterations);
    // Tests force the first `route` of each solve, and have the last ones added to `routes`.
    module.def("lstsq", &lstsq, "a"_a, "b"_a, py::kw_only(), "damp"_a, "rtol"_a, "max_iters"_a,
               "seed"_a, "progress"_a, "route"_a = py::none(), "routes"_a = py::none());
}

}  // namespace rnla::bindings
