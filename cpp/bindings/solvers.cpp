// The functions of a Source.
#include "bindings/factor_means.hpp"
#include "bindings/sources.hpp"
#include "rnla/solvers/cur.hpp"
#include "rnla/solvers/eigenpairs.hpp"
#include "rnla/solvers/error_bound.hpp"
#include "rnla/solvers/fixed_cost.hpp"
#include "rnla/solvers/fixed_precision.hpp"
#include "rnla/solvers/pencil_pairs.hpp"
#include "rnla/solvers/smallest.hpp"
#include "rnla/solvers/truncated.hpp"
#include "rnla/solvers/weights.hpp"

namespace rnla::bindings {
namespace {

using Count = std::optional<Index>;

const std::pair<std::string, Route> named_routes[] = {
    {"Lanczos in single", {Method::lanczos, Precision::single}},
    {"Lanczos", {Method::lanczos}},
    {"Gram matrix", {Method::gram_matrix}},
    {"Gram matrix in double", {Method::gram_matrix, Precision::in_double}},
    {"Golub-Kahan", {Method::golub_kahan}},
    {"full SVD", {Method::full_svd}},
    {"warm start", {Method::warm_start}}};

// Of what solve() gives: (the fields of an SVDResult, and what only its caller needs)
template <class T, class Solve>
py::tuple to_fields(BoundSource& a, Random& random, const Solve& solve) {
    Approximation<T> result = a.compute([&] {
        Approximation<T> weighted = solve();
        undo_weights(a.source, weighted, random);
        return weighted;
    });
    const Transform& transform = a.source.found(result.opened_as).transform;
    py::dict fields = to_dict(std::move(result.factors));
    fields["converged"] = result.converged, fields["error"] = result.error;
    fields["residuals"] = sizes_to_array(result.residuals, entry_type<T>);
    fields["history"] = sizes_to_array(result.history, EntryType::float64);
    fields["mean"] = row_to_array(transform.known_mean(), entry_type<T>);
    fields["scale"] = sizes_to_array(transform.divisors, entry_type<T>);
    if (result.spare.size() > 0) fields["_spare"] = to_array(std::move(result.spare));
    return py::make_tuple(fields, Figures(result));
}

py::object svd_truncated(BoundSource& a, Index k, double tol, Count max_iters, Index oversample,
                         bool left_vectors, bool dct, const py::object& start, Seed seed,
                         const py::object& progress, const std::optional<std::string>& route,
                         std::optional<py::list> routes) {
    TruncatedOptions options{k,
                             tol,
                             max_iters,
                             oversample,
                             left_vectors,
                             dct,
                             panel_or_empty(start),
                             progress_from(progress)};
    require(k >= 1 && k <= a.short_side() && oversample >= 0);
    require(options.start.is_empty() ||
            (options.start.cols >= k && options.start.rows == a.short_side()));
    for (const auto& [name, own] : named_routes)
        if (name == route) options.route = own;
    require(bool(route) == bool(options.route));
    if (routes)
        options.on_route = [&](Route taken) {
            const GilScope gil(GilScope::held);
            for (const auto& [name, own] : named_routes)
                if (own == taken) routes->append(name);
        };
    Random random(seed);
    return a.visit([&](auto zero) {
        using T = decltype(zero);
        return to_fields<T>(a, random, [&] { return truncated_svd<T>(a.source, options, random); });
    });
}

py::object rank_for_fraction(BoundSource& a, double fraction, double tol, Seed seed) {
    const TruncatedOptions options{a.short_side(), tol, std::nullopt, 10, false};
    Random random(seed);
    return a.visit([&](auto zero) {
        return py::int_(a.compute(
            [&] { return estimate_rank<decltype(zero)>(a.source, fraction, options, random); }));
    });
}

py::object svd_fixed_cost(BoundSource& a, Index k, Index width, Index power_iters, bool dct,
                          Seed seed, const py::object& progress) {
    const FixedCostOptions options{k, width, power_iters, dct, progress_from(progress)};
    require(k >= 1 && k <= width && width <= a.short_side() && power_iters >= 0);
    return a.visit([&](auto zero) {
        using T = decltype(zero);
        Random other(~seed);  // the solver works on a copy of its own
        py::tuple answer = to_fields<T>(
            a, other, [&] { return fixed_cost_svd<T>(a.source, options, Random(seed)); });
        answer[0]["converged"] = py::none();  // it has no certificate
        return answer;
    });
}

py::object svdsketch(BoundSource& a, double tol, Count max_rank, Count block_size, Count max_iters,
                     Count power_iters, Seed seed, const py::object& progress) {
    const FixedPrecisionOptions options{tol,       max_rank,    block_size,
                                        max_iters, power_iters, progress_from(progress)};
    Random random(seed);
    return a.visit([&](auto zero) {
        using T = decltype(zero);
        return to_fields<T>(a, random,
                            [&] { return fixed_precision_svd<T>(a.source, options, random); });
    });
}

py::object svd_smallest(BoundSource& a, Index k, double tol, Count max_iters, Seed seed,
                        const py::object& progress, const FactorMeans& means) {
    const EigenOptions options{k, Which::smallest, tol, max_iters, progress_from(progress)};
    require(k >= 1 && k <= a.short_side() && a.source.panel() && !a.source.asked().center);
    Random random(seed);
    return a.visit([&](auto zero) {
        using T = decltype(zero);
        return to_fields<T>(a, random,
                            [&] { return smallest_triplets<T>(a.source, options, means, random); });
    });
}

// (values, vectors, residuals, the other figures), in `dtype`. With means, it may factor.
py::object eigh_truncated(BoundSource& a, Index k, Which which, double tol, Count max_iters,
                          const py::object& start, Seed seed, const py::object& progress,
                          const py::dtype& dtype, const FactorMeans* means, BoundSource* mass,
                          std::optional<double> shift, BoundSource* solve) {
    const EigenOptions options{
        k, which, tol, max_iters, progress_from(progress), panel_or_empty(start)};
    const Index n = a.source.cols();
    for (const BoundSource* own : {&a, mass, solve})
        require(!own || (own->source.rows() == n && own->source.cols() == n));
    require(k >= 1 && k <= n && (options.start.is_empty() || options.start.rows == n));
    const PencilProblem problem{a.source, mass ? &mass->source : nullptr, shift,
                                solve ? &solve->source : nullptr};
    Random random(seed);
    return with_scalar_type(dtype, [&](auto zero) -> py::object {
        using T = decltype(zero);
        EigenAnswer<T> answer = a.compute([&] {
            return means ? pencil_pairs<T>(problem, options, *means, random)
                         : eigenpairs<T>(a.source, options, random);
        });
        return py::make_tuple(to_array<Real<T>>(answer.pairs.values),
                              to_array(std::move(answer.vectors)),
                              to_array<Real<T>>(answer.pairs.residuals), EigenFigures(answer));
    });
}

py::object skeleton(BoundSource& a, Index k, Seed seed) {
    require(k >= 1 && k <= a.short_side());
    Random random(seed);
    return a.visit([&](auto zero) {
        auto found = a.compute([&] { return cur(*a.source.open<decltype(zero)>(), k, random); });
        return py::make_tuple(to_array<Index>(found.columns), to_array(std::move(found.core)),
                              to_array<Index>(found.rows));
    });
}

py::object estimate_error(BoundSource& a, const py::array& left,
                          const std::optional<py::array>& right, Index probes, Seed seed) {
    Random random(seed);
    return a.visit([&](auto zero) {
        using T = decltype(zero);
        const ConstView<T> l = view_of<T>(left);
        const auto r = right ? std::optional(view_of<T>(*right)) : std::nullopt;
        require(l.rows == a.source.rows() && (r || !a.source.mass()) &&
                (!r || (r->rows == l.cols && r->cols == a.source.cols())));
        return py::float_(a.compute([&] { return error_bound(a.source, l, r, probes, random); }));
    });
}

}  // namespace

void bind_solvers(py::module_& module) {
    py::enum_<Which>(module, "Which", py::module_local())
        .value("LARGEST", Which::largest)
        .value("SMALLEST", Which::smallest)
        .value("MAGNITUDE", Which::magnitude);
    py::enum_<Shortfall>(module, "Shortfall", py::module_local())
        .value("RESIDUAL", Shortfall::residual)
        .value("HIDDEN_GRADING", Shortfall::hidden_grading)
        .value("SINGLE_PRECISION", Shortfall::single_precision);
    py::class_<Status>(module, "Status", py::module_local())
        .def_readonly("converged", &Status::converged)
        .def_readonly("capped", &Status::capped)
        .def_readonly("shortfall", &Status::shortfall)
        .def_readonly("relative_residual", &Status::relative_residual)
        .def_readonly("iterations", &Status::iterations);
    py::class_<Figures, Status>(module, "Figures", py::module_local())
        .def_readonly("error_eps", &Figures::error_eps)
        .def_property_readonly("dtype", [](const Figures& own) { return dtype_of(own.opened_as); });
    py::class_<EigenFigures, Status>(module, "EigenFigures", py::module_local())
        .def_readonly("noise", &EigenFigures::noise);
    py::class_<FactorMeans>(module, "FactorMeans", py::module_local())
        .def(py::init(&factor_means), "sparse_lu"_a, "memory"_a, py::keep_alive<1, 2>());
    py::list names;
    for (const auto& [name, route] : named_routes) names.append(name);
    module.attr("routes") = py::tuple(names);

    // Tests and benchmarks force the first `route`, and have those that are taken added to
    // `routes`.
    module.def("svd_truncated", &svd_truncated, "a"_a, py::kw_only(), "k"_a, "tol"_a,
               "max_iters"_a = py::none(), "oversample"_a = 10, "left_vectors"_a = true,
               "dct"_a = false, "start"_a = py::none(), "seed"_a, "progress"_a = py::none(),
               "route"_a = py::none(), "routes"_a = py::none());
    module.def("rank_for_fraction", &rank_for_fraction, "a"_a, "fraction"_a, py::kw_only(), "tol"_a,
               "seed"_a);
    module.def("svd_fixed_cost", &svd_fixed_cost, "a"_a, py::kw_only(), "k"_a, "width"_a,
               "power_iters"_a, "dct"_a, "seed"_a, "progress"_a);
    module.def("svdsketch", &svdsketch, "a"_a, py::kw_only(), "tol"_a, "max_rank"_a, "block_size"_a,
               "max_iters"_a, "power_iters"_a, "seed"_a, "progress"_a);
    module.def("eigh_truncated", &eigh_truncated, "a"_a, py::kw_only(), "k"_a, "which"_a, "tol"_a,
               "max_iters"_a, "start"_a, "seed"_a, "progress"_a, "dtype"_a, "means"_a, "mass"_a,
               "shift"_a, "solve"_a);
    module.def("svd_smallest", &svd_smallest, "a"_a, py::kw_only(), "k"_a, "tol"_a, "max_iters"_a,
               "seed"_a, "progress"_a, "means"_a);
    module.def("cur", &skeleton, "a"_a, py::kw_only(), "k"_a, "seed"_a);
    module.def("estimate_error", &estimate_error, "a"_a, py::kw_only(), "left"_a, "right"_a,
               "probes"_a, "seed"_a);
}

}  // namespace rnla::bindings
