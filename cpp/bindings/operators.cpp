// The kinds of Operator, and the functions that take one.
#include <variant>

#include "bindings/arrays.hpp"
#include "rnla/lowrank/callback_operator.hpp"
#include "rnla/lowrank/dense_operator.hpp"
#include "rnla/lowrank/error_bound.hpp"
#include "rnla/lowrank/fixed_precision.hpp"
#include "rnla/lowrank/power_scheme.hpp"
#include "rnla/lowrank/sparse_operator.hpp"

namespace rnla::bindings {
namespace {

struct AnyOperator {
    py::object keep_alive;
    std::variant<std::shared_ptr<const Operator<float>>, std::shared_ptr<const Operator<double>>,
                 std::shared_ptr<const Operator<std::complex<float>>>,
                 std::shared_ptr<const Operator<std::complex<double>>>>
        op;
};

// (operator, mean or None)
template <class T> py::object wrap(Source<T> source, py::object keep_alive) {
    const py::object mean =
        source.mean.data ? py::object(to_array(std::move(source.mean))) : py::none();
    return py::make_tuple(AnyOperator{std::move(keep_alive), std::move(source.op)}, mean);
}

py::object dense_operator(const py::array& a, bool center) {
    return with_view(a, [&](auto view) {
        require(view.size() > 0);
        return wrap(compute(view.rows, view.cols, [&] { return dense_source(view, center); }), a);
    });
}

// (operator, A·Ω for a Gaussian Ω or None)
py::object sketched_dense_operator(const py::array& a, Index width, std::uint64_t seed) {
    return with_view(a, [&](auto view) {
        using T = std::decay_t<decltype(*view.data)>;
        require(view.size() > 0 && width > 0);
        Random random(seed);
        auto [source, sketch] = compute(view.rows, view.cols, [&] {
            return dense_source_and_product(view, gaussian_block<T>(view.cols, width, random));
        });
        return py::make_tuple(AnyOperator{a, std::move(source.op)},
                              sketch.data ? py::object(to_array(std::move(sketch))) : py::none());
    });
}

py::object sparse_operator(const py::array& values, const py::array& indices,
                           const py::array& offsets, Index minor, bool transposed, bool center) {
    const bool wide = indices.dtype().equal(py::dtype::of<std::int64_t>());
    for (const py::array* a : {&values, &indices, &offsets})
        if (a->ndim() != 1 || !(a->flags() & py::array::c_style))
            throw py::type_error("expected contiguous 1-D arrays");
    if (!indices.dtype().equal(offsets.dtype()) ||
        !(wide || indices.dtype().equal(py::dtype::of<std::int32_t>())))
        throw py::type_error("expected indices and offsets that are both int32 or both int64");
    if (offsets.size() < 2 || minor < 1) throw py::value_error("A is empty");
    return with_scalar_type(values.dtype(), [&](auto zero) {
        using T = decltype(zero);
        const SparseRows<T> stored{
            offsets.size() - 1, minor,          static_cast<const T*>(values.data()),
            indices.data(),     offsets.data(), wide};
        const Index capacity = std::min(values.size(), indices.size());
        return wrap(compute(stored.rows, minor,
                            [&] { return sparse_source(stored, capacity, transposed, center); }),
                    py::make_tuple(values, indices, offsets));
    });
}

py::object callback_operator(const py::function& multiply, Index rows, Index cols,
                             const py::dtype& dtype, std::optional<double> norm, bool remote,
                             bool center) {
    // Whoever knows the norm has read the matrix, with our kernels. The rest are users' operators.
    OperatorTraits traits;
    traits.norm = norm;
    traits.costly_passes = norm.has_value();
    traits.foreign = !norm;
    traits.remote = remote;
    traits.block = norm ? 32 : 4;
    traits.column_flops = 2 * double(rows) * std::min<double>(double(cols), norm ? HUGE_VAL : 1000);
    return with_scalar_type(dtype, [&](auto zero) {
        using T = decltype(zero);
        const ProductCallback<T> callback = [function = py::handle(multiply)](
                                                Action action, ConstView<T> x, View<T> y) {
            Matrix<T> argument = copy_of(x, Order::by_rows);
            const py::gil_scoped_acquire held;
            const py::array result = function(int(action), to_array(std::move(argument)));
            const ConstView<T> view = view_of<T>(result);
            if (view.rows != y.rows || view.cols != y.cols)
                throw py::value_error("a product has the wrong shape");
            copy(view, y);
        };
        return wrap(compute(rows, cols,
                            [&] { return callback_source(rows, cols, traits, callback, center); }),
                    multiply);
    });
}

Progress progress_from(const py::object& callback) {
    if (callback.is_none()) return {};
    return [function = py::handle(callback)](Index iteration, double error) {
        const py::gil_scoped_acquire held;
        function(iteration, error);
    };
}

template <class T, class Solve>
py::object solve_to_dict(const Operator<T>& op, const Solve& solve) {
    Approximation<T> result = compute(op.rows(), op.cols(), [&] {
        Approximation<T> approximation = solve();
        approximation.factors.fix_signs();
        return approximation;
    });
    py::dict fields = to_dict(std::move(result.factors));
    fields["converged"] = result.converged;
    fields["error"] = result.error;
    fields["iterations"] = result.iterations;
    if (!result.residuals.empty()) fields["residuals"] = to_array<Real<T>>(result.residuals);
    if (!result.history.empty()) fields["history"] = to_array<double>(result.history);
    return std::move(fields);
}

// `sketch` is A·Ω for the fixed-cost scheme, and short-side vectors for the adaptive one.
template <class T>
py::object svd_truncated(const Operator<T>& op, const TruncatedOptions& options,
                         std::optional<Index> power_steps, const std::optional<py::array>& sketch,
                         Random random) {
    const ConstView<T> given = sketch ? view_of<T>(*sketch) : ConstView<T>{};
    const Index short_side = std::min(op.rows(), op.cols());
    if (options.rank < 1 || options.rank > short_side || options.oversample < 0 ||
        (sketch && (given.rows != (power_steps ? op.rows() : short_side) ||
                    given.cols != sketch_width(op, options))))
        throw py::value_error("sizes do not fit together");
    return solve_to_dict(op, [&] {
        Matrix<T> start = copy_of(given, Order::by_rows);
        if (power_steps)
            return power_scheme_svd(op, options, *power_steps, random, std::move(start));
        normalize(start);
        return truncated_svd(op, options, random, start);
    });
}

template <class T>
py::object estimate_error(const Operator<T>& op, const py::array& left,
                          const std::optional<py::array>& right, Index probes, Random random) {
    const ConstView<T> l = view_of<T>(left);
    const auto r = right ? std::optional(view_of<T>(*right)) : std::nullopt;
    if (op.traits().remote || l.rows != op.rows() ||
        (r && (r->rows != l.cols || r->cols != op.cols())))
        throw py::value_error("sizes do not fit together");
    return py::float_(
        compute(op.rows(), op.cols(), [&] { return error_bound(op, l, r, probes, random); }));
}

}  // namespace

void bind_operators(py::module_& module) {
    using Seed = std::uint64_t;
    using Count = std::optional<Index>;
    py::class_<AnyOperator>(module, "Operator", py::module_local());
    module.def("dense_operator", &dense_operator);
    module.def("sketched_dense_operator", &sketched_dense_operator);
    module.def("sparse_operator", &sparse_operator);
    module.def("callback_operator", &callback_operator);

    module.def("svd_truncated", [](const AnyOperator& a, Index k, double tol, Count max_iters,
                                   Count power_iters, Index oversample,
                                   const std::optional<py::array>& sketch, Seed seed,
                                   const py::object& progress) {
        const TruncatedOptions options{k, tol, max_iters, oversample, progress_from(progress)};
        return std::visit(
            [&](const auto& op) {
                return svd_truncated(*op, options, power_iters, sketch, Random(seed));
            },
            a.op);
    });
    module.def("svdsketch",
               [](const AnyOperator& a, double tol, Count max_rank, Count block_size,
                  Count max_iters, Count power_iters, Seed seed, const py::object& progress) {
                   const FixedPrecisionOptions options{
                       tol, max_rank, block_size, max_iters, power_iters, progress_from(progress)};
                   Random random(seed);
                   return std::visit(
                       [&](const auto& op) {
                           return solve_to_dict(
                               *op, [&] { return fixed_precision_svd(*op, options, random); });
                       },
                       a.op);
               });
    module.def("estimate_error", [](const AnyOperator& a, const py::array& left,
                                    const std::optional<py::array>& right, Index probes,
                                    Seed seed) {
        return std::visit(
            [&](const auto& op) { return estimate_error(*op, left, right, probes, Random(seed)); },
            a.op);
    });
}

}  // namespace rnla::bindings
