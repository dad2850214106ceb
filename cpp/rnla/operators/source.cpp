#include "rnla/operators/source.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/kernels/dense_sweep.hpp"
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

// The integer Gram kernel over that in double: 2 to 4, by the CPU.
constexpr double integer_speed = 3;

bool sums_as_integers(const Panel& panel, const Standardization& asked) {
    return !panel.is_sparse() && panel.holds_bytes() &&
           (panel.rows >= panel.cols ? asked.row_weights.empty() : !asked.weighs_columns());
}

// Whether a row may be far longer than all the weighted ones.
bool may_hide_long_rows(const Transform& transform) {
    const Weights& weights = transform.row_weights;
    return !transform.has_moderate_rows(EntryType::float32) ||
           std::count(weights.begin(), weights.end(), 0.0) > 0;
}

// Whether a panel in double precision can be rounded to single as it is read.
bool survives_rounding(const Panel& panel, const Profile& profile, const Transform& transform) {
    constexpr double most_means = 64, most_hidden = 0x1p30;
    // Of the dense kernels, only the sweep subtracts the means before it rounds.
    if (!panel.is_sparse() && !can_sweep<double>(panel) &&
        profile.mean_norm > most_means * *profile.norm)
        return false;
    return !may_hide_long_rows(transform) ||
           frobenius_norm(panel, !transform.fill.empty()) / most_hidden <=
               norm_of(transform.lengths);
}

}  // namespace

Source::Source(Storage storage, EntryType type, Standardization asked)
    : storage_(std::make_shared<Storage>(std::move(storage))), type_(type),
      asked_(std::move(asked)) {}

Source Source::divided_by(std::vector<double> divisors) const {
    Source scaled = *this;
    scaled.opened_.clear(), scaled.asked_.divisors = std::move(divisors);
    return scaled;
}

Source Source::with_few_entries_read() const {
    Source read = *this;
    if (!has_entries() && band_rows(rows(), cols()) == rows())
        with_entry_type(type_, [&](auto zero) {
            const auto op = Source(*storage_, type_).open<decltype(zero)>();
            read.storage_ = std::make_shared<Storage>(Panel::owning(op->row_range(0, rows())));
        });
    return read;
}

void Source::weigh(Side side, Weights weights) {
    const double most = largest(weights);
    for (double& weight : weights) weight /= most;
    const double usual = norm_of(weights) / std::sqrt(double(weights.size()));
    for (double& weight : weights) weight /= usual;
    units_[int(side)] = most * usual;
    (side == Side::rows ? asked_.row_weights : asked_.column_weights) = std::move(weights);
}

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
    if (const auto* lazy = std::get_if<LazyMatrix>(storage_.get()))
        return lazy->reduce_with(asked_.row_weights);
    if (panel()) return reduce_whole(*panel(), asked_.row_weights);
    return reduce_by_products(std::get<CallbackMatrix>(*storage_), type_, asked_.row_weights);
}

template <class T> PassRequest Source::request_for(Profile& profile, const Needs& needs) {
    if (!may_sum_gram_) profile.cost.gram = profile.cost.gram_in_double = HUGE_VAL;
    // That of a wide matrix is summed before its rows are weighted.
    if (rows() < cols() && !Transform::of_rows(asked_.row_weights).has_moderate_rows(entry_type<T>))
        profile.cost.gram = profile.cost.gram_in_double = HUGE_VAL;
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
    if (std::is_same_v<T, double> && sums_as_integers(panel, asked_))
        profile.cost.gram /= integer_speed;
    if (dense && needs.sample_budget)
        profile.sample = sample_rows<T>(panel, asked_, needs.sample_budget(profile));
    // Only the dense Gram kernel shares its pass with the moments.
    PassRequest request = request_for<T>(profile, dense ? needs : Needs());
    if (request.gram_type != entry_type<T>) request.gram_type.reset();
    FirstPass found = pass_over(panel, request);
    complete<T>(profile, found, panel.rows);
    if (profile.cost.single_block > 0 && !survives_rounding(panel, profile, found.transform))
        profile.cost.single_block = 0;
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
    if (may_hide_long_rows(found.transform)) profile.cost.single_block = 0;
    return {lazy_operator<T>(std::move(profile), matrix, request, found), std::move(found)};
}

template <class T> Source::Opened Source::open(const CallbackMatrix& matrix, const Needs&) {
    Opened opened;
    opened.op = callback_operator<T>(matrix, asked_, opened.found.transform);
    return opened;
}

template <class T> OperatorPtr<T> Source::open(const Needs& needs) {
    if (!mass_) return open_without_mass<T>(needs);
    const OperatorPtr<T> base = open_without_mass<T>();
    std::shared_ptr<const void>& op = opened_.at(entry_type<T>).with_mass;
    if (!op) op = OperatorPtr<T>(std::make_shared<MassOperator<T>>(base, *mass_));
    return std::static_pointer_cast<const Operator<T>>(op);
}

template <class T> OperatorPtr<T> Source::open_without_mass(const Needs& needs) {
    if (!opened_.count(entry_type<T>))
        opened_.emplace(
            entry_type<T>,
            std::visit([&](const auto& own) { return open<T>(own, needs); }, *storage_));
    return std::static_pointer_cast<const Operator<T>>(opened_.at(entry_type<T>).op);
}

#define RNLA_INSTANTIATE(T)                                \
    template OperatorPtr<T> Source::open<T>(const Needs&); \
    template OperatorPtr<T> Source::open_without_mass<T>(const Needs&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
