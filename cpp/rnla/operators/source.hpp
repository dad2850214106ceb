// A matrix as the user gave it, and how it is to be standardised. A solver opens it in the
// precision that it wants, which makes the first pass and gives an operator.
#pragma once

#include <map>
#include <variant>

#include "rnla/operators/callback.hpp"
#include "rnla/operators/lazy.hpp"
#include "rnla/operators/mass.hpp"

namespace rnla {

enum class Precision { single, working, in_double };

// What a solver would have the first pass do, told from a profile that has no norm yet.
struct Needs {
    std::function<double(const Profile&)> sample_budget = {};  // in flops
    std::function<std::optional<Precision>(const Profile&)> gram = {};
};

class Source {
  public:
    using Storage = std::variant<Panel, LazyMatrix, CallbackMatrix>;

    // `type` is that of the answers. A panel must have been checked.
    Source(Storage storage, EntryType type, Standardization asked = {});
    explicit Source(const Panel& panel) : Source(panel, scalar_type(panel.type)) {}
    // The same matrix, not yet opened.
    Source divided_by(std::vector<double> divisors) const;
    // The same with its entries in memory, if it has only products and is no larger than a band of
    // its rows would be.
    Source with_few_entries_read() const;

    // Before it is opened. Some weight is positive. They are factors, at any scale.
    void weigh(Side side, Weights weights);
    // Beside the weights that are the roots of its diagonal.
    void weigh(Mass mass) { mass_ = std::move(mass); }
    const std::optional<Mass>& mass() const { return mass_; }
    // The given weights are this times those that the operators have, which are near 1.
    double weight_unit(Side side) const { return units_[int(side)]; }

    Index rows() const;
    Index cols() const;
    EntryType type() const { return type_; }
    const Standardization& asked() const { return asked_; }
    // Whether the entries can be read, and so in more precision than they are stored in.
    bool has_entries() const { return !std::holds_alternative<CallbackMatrix>(*storage_); }
    // Adds every panel, as it is stored and with its row weights, to a reduction.
    Reduce reduce() const;
    // The entries as stored, if any of them can be read at will and not only in a pass.
    const Panel* panel() const { return std::get_if<Panel>(storage_.get()); }
    // As far as is known before a pass.
    bool is_sparse() const;

    // Only the first call for each T makes a pass. Throws NonFiniteInput or InputTooLarge.
    template <class T> OperatorPtr<T> open(const Needs& needs = {});
    // The same but for any mass matrix.
    template <class T> OperatorPtr<T> open_without_mass(const Needs& needs = {});
    // What the pass for this type has found.
    const FirstPass& found(EntryType type) const { return opened_.at(type).found; }

    // Calls `attempt`, which opens this, and again without a Gram matrix if memory runs out.
    template <class Attempt> auto retrying_without_gram(const Attempt& attempt) {
        try {
            return attempt();
        } catch (const std::bad_alloc&) {
            if (!std::exchange(has_summed_gram_, false)) throw;
        }
        opened_.clear(), may_sum_gram_ = false;
        return attempt();
    }

  private:
    struct Opened {
        std::shared_ptr<const void> op;
        FirstPass found;
        std::shared_ptr<const void> with_mass = nullptr;
    };

    template <class T> Opened open(const Panel& panel, const Needs& needs);
    template <class T> Opened open(const LazyMatrix& matrix, const Needs& needs);
    template <class T> Opened open(const CallbackMatrix& matrix, const Needs& needs);
    template <class T> PassRequest request_for(Profile& profile, const Needs& needs);

    std::shared_ptr<const Storage> storage_;
    EntryType type_;
    Standardization asked_;
    std::optional<Mass> mass_;
    double units_[2] = {1, 1};
    std::map<EntryType, Opened> opened_;
    bool may_sum_gram_ = true, has_summed_gram_ = false;
};

}  // namespace rnla
