// The functions that take an Operator.
#include "bindings/any_operator.hpp"
#include "rnla/solvers/error_bound.hpp"
#include "rnla/solvers/fixed_cost.hpp"
#include "rnla/solvers/fixed_precision.hpp"
#include "rnla/solvers/truncated.hpp"
#include "rnla/solvers/truncated/grading.hpp"

namespace rnla::bindings {
namespace {

using Count = std::optional<Index>;

template <class T> py::dict to_fields(Approximation<T> result) {
    py::dict fields = to_dict(std::move(result.factors));
    fields["converged"] = result.converged;
    fields["error"] = result.error;
    fields["iterations"] = result.iterations;
    if (result.sharp) fields["sharp"] = *result.sharp;
    if (result.relative_residual) fields["relative_residual"] = *result.relative_residual;
    if (result.error_eps) fields["error_eps"] = *result.error_eps;
    if (result.zero_columns > 0) fields["zero_columns"] = result.zero_columns;
    if (result.spare.size() > 0) fields["_spare"] = to_array(std::move(result.spare));
    if (!result.residuals.empty()) fields["residuals"] = to_array<Real<T>>(result.residuals);
    if (!result.history.empty()) fields["history"] = to_array<double>(result.history);
    return fields;
}

TruncatedOptions make_goal(Index k, double tol, Count max_iters, Index oversample,
                           bool left_vectors, bool warm, std::optional<Method> method) {
    require(k >= 1 && oversample >= 0);
    TruncatedOptions options{k, tol, max_iters, oversample, {}, left_vectors, method};
    options.warm = warm;
    return options;
}

py::object svd_truncated(const AnyOperator& a, TruncatedOptions options,
                         const std::optional<py::array>& start,
                         const std::optional<py::array>& left,
                         const std::optional<py::array>& right, Seed seed,
                         const py::object& progress) {
    std::vector<Method> methods;
    options.progress = progress_from(progress);
    options.on_attempt = [&](Method method) { methods.push_back(method); };
    Random random(seed);
    py::object fields = a.visit([&](const auto& op, auto zero) {
        using T = decltype(zero);
        const Start<T> given{view_or_empty<T>(start), view_or_empty<T>(left),
                             view_or_empty<T>(right)};
        const Index short_side = op.profile().short_side();
        const auto fits = [&](ConstView<T> vectors, Index length) {
            return !vectors.data || (vectors.rows == length && vectors.cols >= options.rank);
        };
        require(options.rank <= short_side && (!start || given.sketch.rows == short_side));
        require(fits(given.left, op.rows()) && fits(given.right, op.cols()) &&
                options.warm == (left || right));
        return to_fields(compute(op.rows(), op.cols(),
                                 [&] { return truncated_svd(op, options, random, given); }));
    });
    fields["methods"] = methods;
    return fields;
}

py::object rough_values(const AnyOperator& a) {
    return a.visit([&](const auto& op, auto) -> py::object {
        const auto values = compute(op.rows(), op.cols(), [&] { return values_at_hand(op); });
        return values.empty() ? py::object(py::none()) : to_array<double>(values);
    });
}

py::object svd_fixed_cost(const AnyOperator& a, Index k, Index width, Index power_iters,
                          const std::optional<py::array>& sketch, Seed seed,
                          const py::object& progress) {
    const FixedCostOptions options{k, width, power_iters, progress_from(progress)};
    Random random(seed);
    return a.visit([&](const auto& op, auto zero) {
        const auto given = view_or_empty<decltype(zero)>(sketch);
        require(k >= 1 && k <= width && width <= op.profile().short_side() && power_iters >= 0);
        require(!sketch || (given.rows == op.rows() && given.cols == width));
        return to_fields(compute(op.rows(), op.cols(),
                                 [&] { return fixed_cost_svd(op, options, random, given); }));
    });
}

py::object svdsketch(const AnyOperator& a, double tol, Count max_rank, Count block_size,
                     Count max_iters, Count power_iters, Seed seed, const py::object& progress) {
    const FixedPrecisionOptions options{tol,       max_rank,    block_size,
                                        max_iters, power_iters, progress_from(progress)};
    Random random(seed);
    return a.visit([&](const auto& op, auto) {
        return to_fields(compute(op.rows(), op.cols(),
                                 [&] { return fixed_precision_svd(op, options, random); }));
    });
}

py::object estimate_error(const AnyOperator& a, const py::array& left,
                          const std::optional<py::array>& right, Index probes, Seed seed) {
    Random random(seed);
    return a.visit([&](const auto& op, auto zero) {
        using T = decltype(zero);
        const ConstView<T> l = view_of<T>(left);
        const auto r = right ? std::optional(view_of<T>(*right)) : std::nullopt;
        require(op.profile().can.share_long_vectors && l.rows == op.rows());
        require(!r || (r->rows == l.cols && r->cols == op.cols()));
        return py::float_(
            compute(op.rows(), op.cols(), [&] { return error_bound(op, l, r, probes, random); }));
    });
}

py::object product(const AnyOperator& a, const py::array& block, Action action) {
    return a.visit([&](const auto& op, auto zero) {
        const auto x = view_of<decltype(zero)>(block);
        const bool takes_short = action == Action::forward || action == Action::gram;
        require(op.profile().can.share_long_vectors &&
                x.rows == (takes_short ? op.cols() : op.rows()) && x.cols > 0);
        return to_array(compute(op.rows(), op.cols(), [&] { return op.apply(action, x); }));
    });
}

bool norms_are_graded(const py::array& norms, Index k) {
    const ConstView<double> row = view_of<double>(norms);
    require(row.rows == 1 && row.cols > 0 && k >= 1);
    std::vector<double> values(row.cols);
    for (Index j = 0; j < row.cols; ++j) values[j] = row(0, j);
    return Grading(std::move(values), k).is_there();
}

}  // namespace

void bind_solvers(py::module_& module) {
    py::enum_<Method>(module, "Method", py::module_local())
        .value("GRAM_ROUTE", Method::gram_route)
        .value("WHOLE_SVD", Method::whole_svd)
        .value("ONE_SIDED_LANCZOS", Method::one_sided_lanczos)
        .value("TWO_SIDED_LANCZOS", Method::two_sided_lanczos)
        .value("WIDENED_GRAM", Method::widened_gram)
        .value("ROUNDED_LANCZOS", Method::rounded_lanczos)
        .value("WARM_START", Method::warm_start);
    py::class_<TruncatedOptions>(module, "Goal", py::module_local())
        .def(py::init(&make_goal), py::kw_only(), "k"_a, "tol"_a, "max_iters"_a = py::none(),
             "oversample"_a = 10, "left_vectors"_a = true, "warm"_a = false,
             "method"_a = py::none())
        .def_readonly("k", &TruncatedOptions::rank)
        .def_readonly("left_vectors", &TruncatedOptions::left_vectors)
        .def_readonly("tol", &TruncatedOptions::tol)
        .def_readonly("max_iters", &TruncatedOptions::max_iterations);

    module.def("values_at_hand", &rough_values, "a"_a);
    module.def("product", &product, "a"_a, "x"_a, "action"_a);
    module.def("are_graded", &norms_are_graded, "column_norms"_a, py::kw_only(), "k"_a);
    module.def("svd_truncated", &svd_truncated, "a"_a, "goal"_a, py::kw_only(), "start"_a,
               "near_left"_a = py::none(), "near_right"_a = py::none(), "seed"_a, "progress"_a);
    module.def("svd_fixed_cost", &svd_fixed_cost, "a"_a, py::kw_only(), "k"_a, "width"_a,
               "power_iters"_a, "sketch"_a, "seed"_a, "progress"_a);
    module.def("svdsketch", &svdsketch, "a"_a, py::kw_only(), "tol"_a, "max_rank"_a, "block_size"_a,
               "max_iters"_a, "power_iters"_a, "seed"_a, "progress"_a);
    module.def("estimate_error", &estimate_error, "a"_a, py::kw_only(), "left"_a, "right"_a,
               "probes"_a, "seed"_a);
}

}  // namespace rnla::bindings
