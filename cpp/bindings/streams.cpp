// Matrices that come a block at a time: their sums, their operator, and the SVD of a sum.
#include "bindings/any_operator.hpp"
#include "rnla/operators/gram_sum.hpp"
#include "rnla/operators/streamed.hpp"
#include "rnla/solvers/streaming.hpp"

namespace rnla::bindings {
namespace {

template <class Body> py::object with_double_view(const py::array& a, const Body& body) {
    if (a.dtype().kind() == 'c') return body(view_of<std::complex<double>>(a));
    return body(view_of<double>(a));
}

// One thread at a time may use it.
struct AnyGramSum {
    std::unique_ptr<GramSum<double>> real;
    std::unique_ptr<GramSum<std::complex<double>>> complex;

    AnyGramSum(Index order, const py::dtype& dtype, Action action, int exponent) {
        require(order > 0 && is_twofold(action));
        const Summing summing = Summing::in_double;
        if (dtype.kind() == 'c')
            complex.reset(new GramSum<std::complex<double>>(order, action, summing, exponent));
        else real.reset(new GramSum<double>(order, action, summing, exponent));
    }

    template <class T> GramSum<Double<T>>& of() {
        require(is_complex<T> == bool(complex));
        if constexpr (is_complex<T>) return *complex;
        else return *real;
    }

    void add(const AnyOperator& a) {
        a.visit([&](const auto& op, auto zero) {
            auto& sum = of<decltype(zero)>();
            require(sum.order() == (sum.action() == Action::gram ? op.cols() : op.rows()));
            compute(op.rows(), op.cols(), [&] { op.add_gram({}, sum); });
            return py::none();
        });
    }

    void add_row(const py::array& array) {
        with_double_view(array, [&](auto row) {
            auto& sum = of<std::decay_t<decltype(*row.data)>>();
            require(row.rows == 1 && row.cols == sum.order());
            compute(row.cols, row.cols, [&] { sum.add_row(row, 1); });
            return py::none();
        });
    }

    py::array release() {
        const auto released = [](auto& sum) {
            return to_array(compute(sum.order(), sum.order(), [&] { return sum.release(); }));
        };
        return real ? released(*real) : released(*complex);
    }
};

// Where Python adds the rows of a product, which may be too large to hold twice.
struct Sink {
    std::function<void(Index, const py::array&)> add;
};

// A Sink for `out`, which is shut when this ends.
class OpenSink {
  public:
    template <class T> explicit OpenSink(View<T> out) {
        if (!out.data) return;
        object = py::cast(Sink{[out](Index first, const py::array& array) {
            const ConstView<T> rows = view_of<T>(array);
            require(rows.cols == out.cols && first >= 0 && first + rows.rows <= out.rows);
            for (Index i = 0; i < rows.rows; ++i)
                for (Index j = 0; j < rows.cols; ++j) out(first + i, j) += *rows.address(i, j);
        }});
        sink_ = object.cast<Sink*>();
    }
    ~OpenSink() {
        if (sink_) sink_->add = {};
    }

    py::object object = py::none();

  private:
    Sink* sink_ = nullptr;
};

py::object streamed_operator(const py::function& multiply, Index rows, Index cols,
                             const py::dtype& dtype, double norm, std::optional<Action> one_pass,
                             const Reals& cancelled, const std::optional<py::array>& gram,
                             const py::object& sum_gram, bool multiplies_by_gram,
                             const py::object& multiply_rounded, const py::object& imply_basis) {
    return with_scalar_type(dtype, [&](auto zero) {
        using T = decltype(zero);
        const Index order = std::min(rows, cols);
        const auto gram_view = [order](const py::array& a) {
            const auto view = view_of<Double<T>>(a);
            require(view.rows == order && view.cols == order);
            return view;
        };
        Stream<T> stream{rows, cols, norm, {}, one_pass, to_vector(cancelled)};
        stream.multiply = [function = py::handle(multiply)](Action action, ConstView<T> x,
                                                            View<T> y, View<T> first) {
            Matrix<T> argument = copy_of(x, Order::by_rows);
            const GilScope gil(GilScope::held);
            call_python(function, action, to_array(std::move(argument)), OpenSink(y).object,
                        OpenSink(first).object);
        };
        if (gram) stream.gram = gram_view(*gram);
        stream.multiplies_by_gram = multiplies_by_gram;
        if (!sum_gram.is_none())
            stream.sum_gram = [function = py::handle(sum_gram), gram_view] {
                const GilScope gil(GilScope::held);
                return copy_of(gram_view(call_python(function)));
            };
        if (!multiply_rounded.is_none())
            stream.multiply_rounded = [function = py::handle(multiply_rounded)](double factor,
                                                                                auto x, auto y) {
                const GilScope gil(GilScope::held);
                const py::array result =
                    call_python(function, factor, to_array(copy_of(x, Order::by_rows)));
                const auto view = view_of<Single<T>>(result);
                require(view.rows == y.rows && view.cols == y.cols);
                copy(view, y);
            };
        if (!imply_basis.is_none()) {
            stream.long_vectors = LongVectors::remote;
            stream.imply_basis = [function = py::handle(imply_basis)](ConstView<T> x) {
                const GilScope gil(GilScope::held);
                call_python(function, to_array(copy_of(x, Order::by_rows)));
            };
        }
        return wrap(Source<T>{streamed(std::move(stream)), {}},
                    py::make_tuple(multiply, gram, sum_gram, multiply_rounded, imply_basis));
    });
}

py::object svd_of_gram(const py::array& array, Index k) {
    return with_double_view(array, [&](auto gram) {
        require(gram.rows == gram.cols && k >= 1 && k <= gram.cols);
        return to_dict(compute(gram.rows, gram.cols, [&] { return svd_from_gram(gram, k); }));
    });
}

}  // namespace

void bind_streams(py::module_& module) {
    py::class_<AnyGramSum>(module, "GramSum", py::module_local())
        .def(py::init<Index, const py::dtype&, Action, int>(), "order"_a, py::kw_only(), "dtype"_a,
             "action"_a, "exponent"_a)
        .def("add", &AnyGramSum::add, "a"_a)
        .def("add_row", &AnyGramSum::add_row, "row"_a)
        .def("release", &AnyGramSum::release);
    py::class_<Sink>(module, "Sink", py::module_local())
        .def(
            "add",
            [](const Sink& sink, Index first, const py::array& rows) { sink.add(first, rows); },
            "first"_a, "rows"_a);

    module.def("streamed_operator", &streamed_operator, "multiply"_a, py::kw_only(), "rows"_a,
               "cols"_a, "dtype"_a, "norm"_a, "one_pass"_a, "cancelled"_a, "gram"_a, "sum_gram"_a,
               "multiplies_by_gram"_a, "multiply_rounded"_a = py::none(),
               "imply_basis"_a = py::none());
    module.def("svd_of_gram", &svd_of_gram, "gram"_a, "k"_a);
}

}  // namespace rnla::bindings
