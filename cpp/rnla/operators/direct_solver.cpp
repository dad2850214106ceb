#include "rnla/operators/direct_solver.hpp"

#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Tuned on bench/modes.py: for an entry that is assembled, and one that the ordering reads.
constexpr double assembly_cost = 500, ordering_cost = 120;
constexpr double usual_solves = 100;
// Sparse LU counts its entries in an int.
constexpr double most_sparse_entries = 2e9;

// Calls visit(row, column, value). The transform may scale, but not shift.
template <class T, class Visit> void for_each_stored(const Entries& a, const Visit& visit) {
    const Transform& transform = a.transform;
    const SparseRows<T> stored = a.panel.compressed<T>();
    for_each_value(stored, 0, stored.rows, [&](Index i, Index j, T value) {
        if (!a.panel.is_by_rows()) std::swap(i, j);
        if (!transform.weights.empty()) value *= transform.weights[j];
        if (const int half = transform.exponent / 2; transform.exponent != 0)
            value = value * std::ldexp(1.0, half) * std::ldexp(1.0, transform.exponent - half);
        a.is_adjoint ? visit(j, i, conj(value)) : visit(i, j, value);
    });
}

// Work on a pattern is several times slower where its indices leap out of the cache.
template <class T> double slowness_of(const SparseRows<T>& stored) {
    constexpr Index samples = 256, cached = 1 << 14;
    constexpr double miss = 5;
    const Index stride = ceil_div(stored.rows, samples);
    double far = 0, all = 1;
    for (Index row = 0; row < stored.rows; row += stride)
        for_each_entry(stored, row, row + 1, [&](Index i, Index j, Index) {
            far += std::abs(j - i * stored.cols / stored.rows) > cached, ++all;
        });
    return 1 + miss * far / all;
}

}  // namespace

template <class T> Forms<T> plain_forms(const Operator<T>& a) {
    const std::optional<Entries> entries = a.entries();
    if (!entries) return {};
    Forms<T> forms{[&a] { return a.to_matrix(false); }};
    forms.dense_cost = 4 * cost::move * double(a.rows()) * double(a.cols());
    if (!entries->panel.is_sparse() || double(a.rows() + a.cols()) > most_sparse_entries)
        return forms;
    forms.sparse_entries = double(entries->panel.stored_entries());
    forms.slowness = slowness_of(entries->panel.compressed<T>());
    forms.sparse_cost = assembly_cost * forms.sparse_entries;
    forms.sparse = [own = *entries] {
        return SparseColumns<T>::assemble(own.rows(), own.cols(),
                                          [&](const auto& add) { for_each_stored<T>(own, add); });
    };
    return forms;
}

template <class T> Forms<T> hermitian_forms(const Operator<T>& a) {
    Forms<T> forms = plain_forms(a);
    if (forms.dense)
        forms.dense = [&a] {
            Matrix<T> sum = a.to_matrix(false);
            add_to<T>(sum, a.to_matrix(true));
            return scale<T>(sum, 0.5), std::move(sum);
        };
    if (forms.sparse)
        forms.sparse = [own = *a.entries()] {
            return SparseColumns<T>::assemble(own.rows(), own.cols(), [&](const auto& add) {
                for_each_stored<T>(own, [&](Index i, Index j, T value) {
                    add(i, j, value / 2.0), add(j, i, conj(value) / 2.0);
                });
            });
        };
    return forms;
}

template <class T> Forms<T> gram_forms(const Operator<T>& a) {
    Forms<T> forms = plain_forms(a);
    const double n = double(a.cols());
    forms.dense = [&a] { return a.gram_matrix(Action::gram); };
    forms.dense_cost = std::min(a.profile().cost.gram, 2 * n * a.profile().cost.column);
    if (!forms.sparse) return forms;
    const Entries entries = *a.entries();
    std::vector<double> counts(a.rows());
    for_each_stored<T>(entries, [&](Index i, Index, T) { ++counts[i]; });
    const double terms = square(norm_of(std::move(counts)));
    forms.sparse_entries = std::min(terms, n * n);
    forms.sparse_cost = 2 * forms.sparse_cost + assembly_cost / 4 * terms;
    forms.sparse = [plain = forms.sparse] {
        const SparseColumns<T> columns = plain();
        const auto rows =
            SparseColumns<T>::assemble(columns.cols(), columns.rows, [&](const auto& add) {
                columns.for_each([&](Index i, Index j, T value) { add(j, i, conj(value)); });
            });
        return SparseColumns<T>::by_columns(rows.rows, rows.rows, [&](Index j, const auto& add) {
            columns.for_each_in(j, [&](Index row, T factor) {
                rows.for_each_in(row, [&](Index i, T value) { add(i, value * factor); });
            });
        });
    };
    return forms;
}

template <class T> double sparse_lu_cost(FactorSize size, double order) {
    return parts<T> * (parts<T> * 8 * size.terms + 2000 * size.entries) + 1e4 * order + 1e7;
}

// Both triangles are held twice over as they change hands, and their arrays grow by halves.
template <class T> double sparse_lu_memory(FactorSize size, double order) {
    if (2 * size.entries > most_sparse_entries) return HUGE_VAL;
    return 5 * size.entries * double(sizeof(T) + sizeof(int)) + 64 * order * sizeof(T);
}

template <class T>
FactorizationPtr<T> factor_sparse(const FactorMeans& means, SparseColumns<T> a, Pivoting pivoting,
                                  const std::vector<int>& places) {
    std::optional<SparseLU<T>> lu;
    try {
        lu = std::get<FactorMeans::LU<T>>(means.sparse_lu)(std::move(a), pivoting);
    } catch (const std::bad_alloc&) {
        throw FactorsTooLarge();
    }
    if (!lu) return nullptr;
    for (std::vector<int>* own : {&lu->lower.row_places, &lu->upper.column_places}) {
        const std::vector<int> further = *own;
        for (std::size_t i = 0; i < places.size(); ++i) (*own)[i] = further[places[i]];
    }
    return sparse_factorization(std::move(*lu));
}

template <class T>
DirectSolver<T>::DirectSolver(Index order, std::vector<Forms<T>> terms, const FactorMeans& means)
    : order_(order), terms_(std::move(terms)), means_(means) {}

template <class T> typename DirectSolver<T>::Costs DirectSolver<T>::dense_costs() const {
    const double n = double(order_);
    if (3 * n * n * sizeof(T) > means_.memory) return {};
    Costs costs{product_flops<T>(order_, order_, order_) / 3, dense_solve_cost<T>(n)};
    for (const Forms<T>& term : terms_) costs.factoring += term.dense_cost;
    return costs;
}

// They are too low until the ordering is done.
template <class T> typename DirectSolver<T>::Costs DirectSolver<T>::sparse_costs() const {
    const double n = double(order_);
    FactorSize size;
    if (ordering_) size = ordering_->size();
    else
        for (const Forms<T>& term : terms_) size.entries += term.sparse_entries / 2;
    if (!(sparse_lu_memory<T>(size, n) < means_.memory)) return {};
    return {sparse_lu_cost<T>(size, n), sparse_solve_cost<T>(2 * size.entries, n), true};
}

template <class T>
typename DirectSolver<T>::Costs DirectSolver<T>::forecast(double effort, double limit) {
    const Costs dense = dense_costs();
    const auto may_win = [&] {
        const double least = sparse_costs().with(usual_solves);
        return least < dense.with(usual_solves) && sparse_costs().factoring < limit;
    };
    effort /= terms_[0].slowness;
    for (const Forms<T>& term : terms_) {
        if (!term.sparse) return dense;
        effort -= 2 * term.sparse_cost;
    }
    if (!ordering_ && effort > 0 && may_win()) {
        for (const Forms<T>& term : terms_) sparse_.push_back(term.sparse());
        auto pattern = SparseColumns<T>::by_columns(order_, order_, [&](Index j, const auto& add) {
            for (const SparseColumns<T>& term : sparse_) term.for_each_in(j, add);
        });
        ordering_.emplace(pattern.offsets, std::move(pattern.indices));
    }
    if (!ordering_) return dense;
    while (!ordering_->is_done() && ordering_cost * ordering_->work() < effort && may_win())
        ordering_->step();
    return ordering_->is_done() && may_win() ? sparse_costs() : dense;
}

template <class T> typename DirectSolver<T>::Costs DirectSolver<T>::costs() {
    return forecast(dense_costs().with(usual_solves), HUGE_VAL);
}

template <class T> std::optional<FactorSize> DirectSolver<T>::sparse_size() {
    costs();
    return ordering_ && ordering_->is_done() ? std::optional(ordering_->size()) : std::nullopt;
}

template <class T>
Factored<T> DirectSolver<T>::factor(const std::vector<double>& coefficients, double identity,
                                    const Raise& raise, Pivoting pivoting) {
    const Costs best = costs();
    if (best.factoring == HUGE_VAL) throw FactorsTooLarge();
    std::vector<double> diagonal(order_, std::abs(identity));
    if (!best.is_sparse) {
        Matrix<T> sum;
        for (std::size_t t = 0; t < terms_.size(); ++t) {
            Matrix<T> term = terms_[t].dense();
            scale<T>(term, coefficients[t]);
            for (Index i = 0; i < order_; ++i) diagonal[i] += std::abs(term(i, i));
            add_or_take(std::move(term), sum);
        }
        raise(diagonal);
        for (Index i = 0; i < order_; ++i) sum(i, i) = sum(i, i) + identity + diagonal[i];
        return {dense_factorization(std::move(sum), pivoting), std::move(diagonal)};
    }

    Index entries = order_;
    for (std::size_t t = 0; t < terms_.size(); ++t) {
        entries += sparse_[t].entries();
        sparse_[t].for_each([&](Index i, Index j, T value) {
            if (i == j) diagonal[i] += std::abs(coefficients[t] * value);
        });
    }
    raise(diagonal);
    const std::vector<int> places = ordering_->places();
    const std::vector<Index> order = inverse_order({places.begin(), places.end()});
    const auto column = [&](Index place, const auto& add) {
        for (std::size_t t = 0; t < terms_.size(); ++t)
            sparse_[t].for_each_in(
                order[place], [&](Index i, T value) { add(places[i], coefficients[t] * value); });
        add(place, identity), add(place, diagonal[order[place]]);
    };
    return {factor_sparse(means_, SparseColumns<T>::by_columns(order_, order_, column, entries),
                          pivoting, places),
            std::move(diagonal)};
}

#define RNLA_INSTANTIATE(T)                                                                    \
    template Forms<T> plain_forms(const Operator<T>&);                                         \
    template Forms<T> hermitian_forms(const Operator<T>&);                                     \
    template Forms<T> gram_forms(const Operator<T>&);                                          \
    template double sparse_lu_cost<T>(FactorSize, double);                                     \
    template double sparse_lu_memory<T>(FactorSize, double);                                   \
    template FactorizationPtr<T> factor_sparse(const FactorMeans&, SparseColumns<T>, Pivoting, \
                                               const std::vector<int>&);                       \
    template class DirectSolver<T>;
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
