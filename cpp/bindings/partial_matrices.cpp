// The solvers for a matrix that is known, or read, only in part.
#include "bindings/sources.hpp"
#include "rnla/certificates/single_precision.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/solvers/incomplete.hpp"
#include "rnla/solvers/incomplete/scores.hpp"
#include "rnla/solvers/nystrom.hpp"

namespace rnla::bindings {
namespace {

// (the fields of an IncompleteResult, its status, and the filled matrix's (values, Vh, rest))
py::tuple svd_incomplete(const py::object& block, const py::dtype& dtype, Index k,
                         std::optional<double> shrink, bool center,
                         const std::optional<Reals>& scale, const std::optional<Reals>& row_weights,
                         double tol, std::optional<Index> max_iters,
                         const std::optional<py::array>& start, Seed seed,
                         const py::object& progress) {
    const Panel panel = panel_of(block);
    const IncompleteOptions options{k,
                                    shrink,
                                    tol,
                                    max_iters,
                                    start ? view_of<double>(*start) : ConstView<double>(),
                                    progress_from(progress),
                                    entry_type_of(dtype)};
    require(is_real(panel.type) && k >= 1 && k <= std::min(panel.rows, panel.cols));
    require(max_iters.value_or(1) >= 1 && (!start || options.start.rows == panel.cols));
    require(!scale || scale->size() == 0 || scale->size() == panel.cols);
    auto divisors = scale ? std::optional(to_vector(*scale)) : std::nullopt;
    const Weights weights = weights_of(row_weights, panel.rows);
    std::vector<double> known;
    IncompleteFit fit = compute(panel.rows, panel.cols, [&] {
        KnownEntries a(panel, center, divisors, weights);
        if (divisors) divisors = a.units().divisors;
        known = a.column_weights();
        Random random(seed);
        return incomplete_svd(a, options, random);
    });
    const py::tuple filled = py::make_tuple(to_array<double>(fit.filled.s),
                                            to_array(copy_of<double>(fit.filled.v), true), fit.rest,
                                            to_array<double>(known));
    fit.filled.truncate(fit.rank);
    for (double& s : fit.filled.s) s -= fit.shrink;
    py::dict fields = is_double(options.type) ? to_dict(std::move(fit.filled))
                                              : to_dict(rounded_to<float>(std::move(fit.filled)));
    fields["converged"] = fit.converged, fields["error"] = fit.error;
    fields["mean"] = sizes_to_array(fit.mean, options.type);
    fields["scale"] = sizes_to_array(divisors.value_or(Weights()), options.type);
    fields["shrink"] = fit.shrink, fields["held_out_error"] = fit.held_out_error;
    return py::make_tuple(fields, Status(fit), filled);
}

py::tuple scores_with_gaps(const py::object& block, const Reals& mean, const Reals& scale,
                           const py::array& axes, const Reals& signals) {
    const Panel rows = panel_of(block);
    const ConstView<double> v = view_of<double>(axes);
    require(is_real(rows.type) && !rows.is_empty() && v.cols > 0 && signals.size() == v.cols);
    require(mean.size() == rows.cols && scale.size() == rows.cols && v.rows == rows.cols);
    const std::vector<double> shift = to_vector(mean), divisors = to_vector(scale),
                              own = to_vector(signals);
    RowScores found =
        compute(rows.rows, rows.cols, [&] { return filled_scores(rows, shift, divisors, v, own); });
    return py::make_tuple(to_array(std::move(found.scores)),
                          to_array<double>(found.squared_distances));
}

// `function` gives checked blocks in S, and must outlive the result.
template <class S>
KernelMatrix<Double<S>> kernel_from(py::handle function, const Reals& diagonal,
                                    const Weights& precisions) {
    using Kernel = KernelMatrix<Double<S>>;
    const auto read = [function](typename Kernel::Indices rows, typename Kernel::Indices columns,
                                 View<Double<S>> out) {
        const GilScope gil(GilScope::held);
        const py::array block =
            call_python(function, to_array<Index>(rows), to_array<Index>(columns));
        const ConstView<S> entries = view_of<S>(block);
        require(entries.rows == out.rows && entries.cols == out.cols);
        Panel::of(entries).write(0, 0, out);
    };
    return Kernel(to_vector(diagonal), read, precisions);
}

// (factor, pivots, errors, converged). K is a block. With a diagonal it is a function, whose
// entries have this type: float64 by default.
py::object nystrom_of(const py::object& matrix, const std::optional<Reals>& diagonal,
                      const std::optional<py::dtype>& dtype, const Reals& precisions, Index k,
                      std::optional<double> tol, bool by_gain, Seed seed,
                      const py::object& progress) {
    const Panel dense = diagonal ? Panel() : panel_of(matrix);
    const Index n = diagonal ? diagonal->size() : dense.rows;
    require(k >= 1 && k <= n && (diagonal || dense.cols == n));
    require(precisions.size() == 1 || precisions.size() == n);
    const std::vector<double> errors = to_vector(precisions);
    const NystromOptions options{k, tol, progress_from(progress),
                                 by_gain ? Preference::largest_gain : Preference::first};
    return with_entry_type(
        dtype && diagonal ? entry_type_of(*dtype) : dense.type, [&](auto zero) -> py::object {
            using S = decltype(zero);
            using T = Double<S>;
            const KernelMatrix<T> kernel =
                diagonal ? kernel_from<S>(matrix, *diagonal, errors)
                         : compute(n, n, [&] { return KernelMatrix<T>::of(dense, errors); });
            Random random(seed);
            Nystrom<T> found = compute(n, k, [&] { return nystrom(kernel, options, random); });
            py::array factor;
            if constexpr (std::is_same_v<S, T>) factor = to_array(std::move(found.factor));
            else factor = to_array(compute(n, k, [&] { return converted<S, T>(found.factor); }));
            return py::make_tuple(factor, to_array<Index>(found.pivots),
                                  to_array<double>(found.errors), found.converged);
        });
}

py::array inverse_of_triangle(const py::array& upper) {
    const ConstView<double> r = view_of<double>(upper);
    require(r.rows == r.cols);
    return to_array(compute(r.rows, r.cols, [&] { return triangular_inverse(r); }));
}

}  // namespace

void bind_partial_matrices(py::module_& module) {
    py::register_local_exception<NotSemidefinite>(module, "NotSemidefinite", PyExc_ValueError);
    module.def("svd_incomplete", &svd_incomplete, "block"_a, py::kw_only(), "dtype"_a, "k"_a,
               "shrink"_a, "center"_a, "scale"_a, "row_weights"_a, "tol"_a, "max_iters"_a,
               "start"_a, "seed"_a, "progress"_a);
    module.def("scores_with_gaps", &scores_with_gaps, "block"_a, py::kw_only(), "mean"_a, "scale"_a,
               "axes"_a, "signals"_a);
    module.def("nystrom", &nystrom_of, "matrix"_a, py::kw_only(), "diagonal"_a = py::none(),
               "dtype"_a = py::none(), "eps"_a, "k"_a, "tol"_a = py::none(), "by_gain"_a = false,
               "seed"_a, "progress"_a = py::none());
    module.def("triangular_inverse", &inverse_of_triangle, "upper"_a);
}

}  // namespace rnla::bindings
