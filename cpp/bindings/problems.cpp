// Eigenpairs, least squares and CUR, of an Operator.
#include "bindings/any_operator.hpp"
#include "rnla/factor/least_norm_qr.hpp"
#include "rnla/solvers/cur.hpp"
#include "rnla/solvers/eigenpairs.hpp"
#include "rnla/solvers/least_squares.hpp"

namespace rnla::bindings {
namespace {

py::object eigh_truncated(const AnyOperator& a, Index k, Which which, double tol,
                          std::optional<Index> max_iters, const std::optional<py::array>& start,
                          double entry_eps, Seed seed, const py::object& progress) {
    const EigenOptions options{k, which, tol, max_iters, progress_from(progress), true, entry_eps};
    Random random(seed);
    return a.visit([&](const auto& op, auto zero) {
        using T = decltype(zero);
        const ConstView<T> given = view_or_empty<T>(start);
        require(op.rows() == op.cols() && k >= 1 && k <= op.cols() &&
                op.profile().can.share_long_vectors);
        require(!start || (given.rows == op.cols() && given.cols <= op.cols()));
        auto answer =
            compute(op.rows(), op.cols(), [&] { return eigenpairs(op, options, random, given); });
        return py::dict("eigenvalues"_a = to_array<Real<T>>(answer.values),
                        "eigenvectors"_a = to_array(std::move(answer.vectors)),
                        "residuals"_a = to_array<Real<T>>(answer.residuals),
                        "converged"_a = answer.converged, "iterations"_a = answer.iterations,
                        "capped"_a = answer.capped, "swamped"_a = answer.swamped,
                        "noise"_a = answer.noise, "spectrum"_a = to_array<double>(answer.spectrum),
                        "relative_residual"_a = answer.relative_residual);
    });
}

// `plain` is for a wide matrix. None if a tall one has no entries to read, and they are needed.
py::object lstsq(const AnyOperator& scaled, const py::array& sides, const Reals& given,
                 const AnyOperator* plain, double damp, double rtol, bool scales_columns,
                 double entry_eps, std::optional<Index> max_iters, std::optional<Route> route,
                 Seed seed, const py::object& progress) {
    const LeastSquaresOptions options{
        damp, rtol, scales_columns, max_iters, progress_from(progress), route, entry_eps};
    const std::vector<double> divisors = to_vector(given);
    Random random(seed);
    return scaled.visit([&](const auto& op, auto zero) -> py::object {
        using T = decltype(zero);
        const ConstView<T> b = view_of<T>(sides);
        const Operator<T>* wide =
            plain ? std::get<AnyOperator::Pointer<T>>(plain->op).get() : nullptr;
        require(b.rows == op.rows() && b.cols > 0 && Index(divisors.size()) == op.cols() &&
                op.profile().can.share_long_vectors);
        require(op.rows() >= op.cols()
                    ? !wide
                    : wide && wide->rows() == op.rows() && wide->cols() == op.cols() &&
                          wide->entries() && op.entries());
        auto answer = compute(op.rows(), op.cols(), [&] {
            return wide ? wide_least_squares(*wide, op, divisors, b, options, random)
                        : tall_least_squares(op, divisors, b, options, random);
        });
        if (!answer) return py::none();
        return py::dict("x"_a = to_array(std::move(answer->x)),
                        "residual_norm"_a = to_array<Real<T>>(answer->residual_norms),
                        "backward_error"_a = to_array<Real<T>>(answer->backward_errors),
                        "rank"_a = answer->rank, "cond"_a = answer->condition,
                        "sensitivity"_a = answer->sensitivity, "converged"_a = answer->converged,
                        "least_norm"_a = answer->least_norm, "iterations"_a = answer->iterations,
                        "route"_a = answer->route);
    });
}

// (rows, fitted)
py::object independent_rows(const py::array& array, const py::array& sides, const Reals& given,
                            Index rank) {
    const std::vector<double> levels = to_vector(given);
    return with_view(array, [&](auto a) {
        const auto b = view_of<std::decay_t<decltype(*a.data)>>(sides);
        require(b.rows == a.rows && Index(levels.size()) == a.rows && rank >= 1 &&
                rank <= std::min(a.rows, a.cols));
        auto [rows, fitted] =
            compute(a.rows, a.cols, [&] { return fit_independent_rows(a, b, levels, rank); });
        return py::make_tuple(to_array<Index>(rows), to_array(std::move(fitted)));
    });
}

py::object skeleton(const AnyOperator& a, Index k, Seed seed) {
    Random random(seed);
    return a.visit([&](const auto& op, auto) {
        require(k >= 1 && k <= op.profile().short_side() && op.profile().can.share_long_vectors);
        auto found = compute(op.rows(), op.cols(), [&] { return cur(op, k, random); });
        return py::make_tuple(to_array<Index>(found.columns), to_array(std::move(found.core)),
                              to_array<Index>(found.rows));
    });
}

}  // namespace

void bind_problems(py::module_& module) {
    py::enum_<Which>(module, "Which", py::module_local())
        .value("LARGEST", Which::largest)
        .value("SMALLEST", Which::smallest)
        .value("MAGNITUDE", Which::magnitude);
    py::enum_<Route>(module, "Route", py::module_local())
        .value("GRAM", Route::gram)
        .value("SKETCH", Route::sketch)
        .value("QR", Route::qr);
    module.def("eigh_truncated", &eigh_truncated, "a"_a, py::kw_only(), "k"_a, "which"_a, "tol"_a,
               "max_iters"_a, "start"_a, "entry_eps"_a, "seed"_a, "progress"_a);
    module.def("lstsq", &lstsq, "scaled"_a, "b"_a, py::kw_only(), "divisors"_a, "plain"_a, "damp"_a,
               "rtol"_a, "scales_columns"_a, "entry_eps"_a, "max_iters"_a, "route"_a, "seed"_a,
               "progress"_a);
    module.def("fit_independent_rows", &independent_rows, "a"_a, "b"_a, py::kw_only(), "levels"_a,
               "rank"_a);
    module.def("cur", &skeleton, "a"_a, py::kw_only(), "k"_a, "seed"_a);
}

}  // namespace rnla::bindings
