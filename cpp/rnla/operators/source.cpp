#include "rnla/operators/source.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/operators/dense.hpp"
#include "rnla/operators/panel_operator.hpp"
#include "rnla/operators/sample.hpp"
#include "rnla/operators/sparse.hpp"

namespace rnla {
namespace {

// Adds what the first pass has found.
template <class T> void complete(Profile& profile, const FirstPass& found, Index rows) {
    if (found.norms.whole > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
    profile.norm = profile.magnitude = found.norms.whole;
    profile.rounding.cancelled = found.norms.cancelled;
    profile.mean_norm = found.norms.means * std::sqrt(double(rows));
    if (profile.rows >= profile.cols)
        profile.cancelled_lengths = found.transform.cancelled_lengths(rows);
    if (!found.transform.fits_single_precision()) profile.cost.single_block = 0;
}

}  // namespace

Source::Source(Storage storage, EntryType type, Standardization asked)
    : storage_(std::make_shared<Storage>(std::move(storage))), type_(type),
      asked_(std::move(asked)) {}

Index Source::rows() const {
    return std::visit([](const auto& matrix) { return matrix.rows; }, *storage_);
}

Index Source::cols() const {
    return std::visit([](const auto& matrix) { return matrix.cols; }, *storage_);
}

bool Source::is_sparse() const {
    const auto* lazy = std::get_if<LazyMatrix>(storage_.get());
    return lazy ? lazy->sparse : panel() && panel()->is_sparse();
}

Reduce Source::reduce() const {
    if (const auto* lazy = std::get_if<LazyMatrix>(storage_.get())) return lazy->reduce;
    return reduce_whole(std::get<Panel>(*storage_));
}

template <class T> PassRequest Source::request_for(Profile& profile, const Needs& needs) {
    if (!may_sum_gram_) profile.cost.gram = profile.cost.gram_in_double = HUGE_VAL;
    PassRequest request{asked_, entry_type<T>, std::nullopt};
    if (needs.gram && profile.cost.has_gram())
        if (const std::optional<Precision> precision = needs.gram(profile))
            request.gram_type =
                precision == Precision::in_double ? entry_type<Double<T>> : entry_type<T>;
    return request;
}

template <class T> Source::Opened Source::open(const Panel& panel, const Needs& needs) {
    const bool dense = !panel.is_sparse();
    Profile profile = dense ? dense_profile<T>(panel) : sparse_profile<T>(panel);
    if (dense && needs.sample_budget)
        profile.sample = sample_rows<T>(panel, asked_, needs.sample_budget(profile));
    // Only the dense Gram kernel shares its pass with the moments.
    PassRequest request = request_for<T>(profile, dense ? needs : Needs());
    if (request.gram_type != entry_type<T>) request.gram_type.reset();
    FirstPass found = pass_over(panel, request);
    complete<T>(profile, found, panel.rows);
    if (!found.transform.is_moderate(entry_type<T>)) profile.cost.gram = HUGE_VAL;
    else if (!found.gram.is_empty()) profile.cost.gram = 0;
    const Panel gram = std::exchange(found.gram, {});
    return {panel_operator<T>(std::move(profile), {panel, found.transform}, Means::exact, gram),
            std::move(found)};
}

template <class T> Source::Opened Source::open(const LazyMatrix& matrix, const Needs& needs) {
    Profile profile = lazy_profile<T>(matrix);
    const PassRequest request = request_for<T>(profile, needs);
    has_summed_gram_ |= request.gram_type || (matrix.resident && profile.cost.has_gram());
    FirstPass found = pass_over(matrix, request);
    complete<T>(profile, found, matrix.rows);
    return {lazy_operator<T>(std::move(profile), matrix, request, found), std::move(found)};
}

template <class T> Source::Opened Source::open(const CallbackMatrix& matrix, const Needs&) {
    Opened opened;
    opened.op = callback_operator<T>(matrix, asked_, opened.found.transform);
    return opened;
}

template <class T> OperatorPtr<T> Source::open(const Needs& needs) {
    if (!opened_.count(entry_type<T>))
        opened_.emplace(
            entry_type<T>,
            std::visit([&](const auto& own) { return open<T>(own, needs); }, *storage_));
    return std::static_pointer_cast<const Operator<T>>(opened_.at(entry_type<T>).op);
}

#define RNLA_INSTANTIATE(T) template OperatorPtr<T> Source::open<T>(const Needs&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
