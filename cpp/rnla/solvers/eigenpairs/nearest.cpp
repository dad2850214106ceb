#include "rnla/solvers/eigenpairs/nearest.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/solvers/eigenpairs/plan.hpp"
#include "rnla/subspace/block_lanczos.hpp"
#include "rnla/subspace/driver.hpp"

namespace rnla {
namespace {

// The certificate for the values of the inverse that one run can resolve.
class InverseRule final : public StoppingRule {
  public:
    // Values of λ within `resolution` of each other need not be told apart. `defect` gives the
    // errors of the solves.
    InverseRule(Index most, double tol, double shift, double resolution,
                std::function<double()> defect)
        : most_(most), tol_(tol), shift_(shift), resolution_(resolution),
          defect_(std::move(defect)) {}

    const Certificate& certificate() const { return *rule_; }
    Index count() const { return rule_->promise().k; }
    void want_only(Index most) { most_ = most; }

    Verdict check(const RitzValues& ritz, const RuleOut& rule_out, Index width,
                  bool last) override {
        constexpr double finest = 1e-11, least_range = 16, over_defect = 1e4, coarsest = 0.1;
        const std::vector<Index> order =
            most_wanted(ritz.values, std::min(most_, Index(ritz.values.size())), Ends::both);
        const double top = std::abs(ritz.values[order[0]]),
                     rounding = floor_of_zeros * eps<double> * top / std::max(tol_, finest),
                     least =
                         std::min(top / least_range, std::max(rounding, over_defect * defect_()));
        Index count = 0;
        double tol = tol_;
        for (; count < Index(order.size()) && std::abs(ritz.values[order[count]]) >= least; ++count)
            // The promise is relative to λ, and Lanczos works relative to λ - σ.
            tol = std::min(tol, tol_ * std::abs(1 + shift_ * ritz.values[order[count]]));
        const double doubt = resolution_ * std::abs(ritz.values[order[count - 1]]);
        if (doubt > coarsest / 10) tol = std::max(tol, std::min(doubt, coarsest));
        if (!rule_ || count != this->count() || tol < rule_->promise().tol / 2 ||
            tol > rule_->promise().tol * 2)
            rule_.emplace(Promise{count, tol, Ends::both}, Rounding{eps<double>}, Form::hermitian);
        return rule_->check(ritz, rule_out, width, last);
    }

  private:
    Index most_;
    double tol_, shift_, resolution_;
    std::function<double()> defect_;
    std::optional<Certificate> rule_;
};

// Wanted values that are far closer to each other than to the shift, after `first` that are not.
struct Crowd {
    Index first;
    double distance;  // from the shift to one that would be just short of them
    double residual;  // of the first, beside its value
};

// The crowd takes in `beyond` values that are not wanted.
std::optional<Crowd> crowd_among(const RitzValues& ritz, double side, Index wanted, Index beyond) {
    constexpr double least_gain = 8;
    const Index size = Index(ritz.values.size());
    const Index last = std::min(wanted + beyond, size) - 1;
    const auto place = [&](Index j) { return side > 0 ? j : size - 1 - j; };
    const auto image = [&](Index j) { return side * ritz.values[place(j)]; };
    if (!(image(last) > 0)) return std::nullopt;
    const double far = 1 / image(last);
    for (Index j = 0; j < wanted; ++j) {
        const double near = 1 / (image(j) + ritz.residuals[place(j)]),
                     margin = (far - near) / 8 + 1e4 * eps<double> * near;
        if (least_gain * (far - near + margin) < near &&
            (j == 0 || 1 / image(j - 1) < near - 2 * margin))
            return Crowd{j, near - margin, ritz.residuals[place(j)] / image(j)};
    }
    return std::nullopt;
}

}  // namespace

// The Ritz pairs for all that are still wanted, of which the first `certified` are.
template <class T> struct NearestPairs<T>::Found {
    std::vector<double> images;
    Matrix<T> vectors;
    Index certified = 0;
    std::optional<Crowd> crowd;
    bool is_slow = false;    // because of it
    Index better_width = 0;  // if it has given up for a value with many copies
};

template <class T>
NearestPairs<T>::NearestPairs(const Pencil<T>& pencil, const EigenOptions& options,
                              double strictness, Iterations& iterations, Random& random)
    : pencil_(pencil), options_(options), iterations_(iterations), random_(random),
      vectors_(pencil.order(), 0), locked_(pencil.order(), 0), strictness_(strictness) {}

// A solve would blow up again what is left of the locked vectors.
template <class T> void NearestPairs<T>::project(View<T> y) const {
    if (size() == 0) return;
    const double scale = pencil_.a.norm() / (pencil_.m ? pencil_.m->norm() : 1);
    project_out_deeply<T>(locked_, y, 1 / std::max(1.0, std::abs(places_[0].image) * scale));
}

template <class T>
Matrix<T> NearestPairs<T>::solve_beside_locked(const ShiftedInverse<T>& inverse,
                                               ConstView<T> y) const {
    Matrix<T> b = copy_of(y, Order::by_rows);
    project(b);
    if (pencil_.m) b = pencil_.factor_times(Factor::left, b);
    return inverse.solve(b);
}

// How far raising the diagonal has moved the nearest values that are left.
template <class T> double NearestPairs<T>::resolution(const ShiftedInverse<T>& inverse) {
    if (inverse.raised.empty()) return 0;
    Matrix<T> y(pencil_.order(), 1, Order::by_rows);
    random_.fill_uniform(y);
    y = pencil_.factor_times(Factor::right, solve_beside_locked(inverse, y));
    project(y), normalize<T>(y);
    const Matrix<T> v = pencil_.factor_solve(Factor::right, y);
    double moved = 0;
    for (Index i = 0; i < v.rows; ++i) moved += inverse.raised[i] * abs2(v(i, 0));
    return moved;
}

template <class T>
typename NearestPairs<T>::Found NearestPairs<T>::run(const ShiftedInverse<T>& inverse,
                                                     Moving moving, Index least_width) {
    constexpr Index steps_to_see_a_crowd = 8;
    const Index n = pencil_.order(), wanted = options_.count - size();
    Profile profile = Profile::plain<T>(n, n);
    profile.cost.column = inverse.column_cost + pencil_.factor_cost();
    profile.cost.block = SparseTriangle<T>::block;
    const FunctionOperator<T> transformed(profile, [&](ConstView<T> x, View<T> y) {
        const Matrix<T> v = solve_beside_locked(inverse, x);
        pencil_.m ? copy<T>(pencil_.factor_times(Factor::right, v), y) : copy<T>(v, y);
        project(y);
    });
    const EigenPlan plan(profile, options_);
    BlockLanczos<T> space(transformed, Form::hermitian,
                          std::max(least_width, plan.width(wanted, iterations_.left())), random_,
                          {}, Ends::both);
    InverseRule rule(wanted, strictness_ * options_.tol, inverse.shift, resolution(inverse),
                     [&] { return space.defect(); });

    Found found;
    const Index before = iterations_.done();
    Index columns = 0;
    const auto spent = [&] { return double(iterations_.done() - before) * space.growth_cost(); };
    const auto gives_up = [&](const RitzValues& ritz, Index so_far) {
        columns = so_far;
        if (const Index width = plan.width_for_copies(ritz, rule.certificate(), space.width());
            width > space.width() && iterations_.left() > 2 * (iterations_.done() - before))
            return found.better_width = width, true;
        if (columns < steps_to_see_a_crowd * space.width() || 4 * spent() < moving.cost)
            return false;
        if (moving.side == 0 || found.is_slow) return false;
        found.crowd = crowd_among(ritz, moving.side, wanted, 2 * space.width());
        found.is_slow = found.crowd && found.crowd->residual > rule.certificate().promise().tol;
        if (found.is_slow && found.crowd->first > 0) rule.want_only(found.crowd->first);
        return found.is_slow && found.crowd->first == 0;
    };
    const auto capacity = [&](Index width) { return plan.capacity(wanted, width, columns); };
    const Run end = drive(space, {wanted, capacity, gives_up, 0}, rule, iterations_);
    spent_ += spent();
    if (found.better_width > 0) return found;

    const std::vector<Index> order = most_wanted(end.ritz.values, wanted, Ends::both);
    found.images = picked(end.ritz, order).values;
    // A shift that is far larger than the values rounds them, which may prove to matter.
    if (moving.side != 0 && !found.is_slow && std::abs(1 + inverse.shift * found.images[0]) < 0.125)
        found.crowd = crowd_among(end.ritz, moving.side, wanted, 0);
    else if (!found.is_slow) found.crowd.reset();
    found.vectors = space.ritz_vectors(order);
    if (end.end == Run::End::settled) found.certified = rule.count();
    return found;
}

template <class T>
std::optional<double> NearestPairs<T>::add(const ShiftedInverse<T>& inverse, Moving moving) {
    for (int fruitless = 0; size() < options_.count;) {
        Found found = run(inverse, moving, 0);
        while (found.better_width > 0) found = run(inverse, moving, found.better_width);
        const bool is_last = iterations_.spent();
        const auto better_shift = [&] {
            return inverse.shift + moving.side * found.crowd->distance;
        };
        if (found.is_slow && found.certified == 0 && !is_last) return better_shift();

        const auto purified = [&](Index first, Index count) {
            Matrix<T> block = solve_beside_locked(inverse, found.vectors.col_range(first, count));
            std::vector<T> factors;
            for (const double length : column_norms<T>(block))
                factors.push_back(length > safe_min<T> ? 1 / length : 1);
            scale_columns(block, factors);
            pencil_.extend(vectors_, block, random_);
            return block;
        };
        const auto lock = [&](ConstView<T> block, Index first) {
            vectors_ = side_by_side<T>(vectors_, block);
            for (Index j = first; j < first + block.cols; ++j)
                places_.push_back({inverse.shift, found.images[j]});
            if (size() < options_.count) locked_ = pencil_.factor_times(Factor::right, vectors_);
        };

        Index sound = 0;
        if (found.certified > 0) {
            const Matrix<T> block = purified(0, found.certified);
            const MeasuredPairs pairs = pencil_.measure(block);
            while (sound < block.cols && pairs.excess(sound, options_.tol) <= 1) ++sound;
            if (sound < block.cols) strictness_ /= 4 * pairs.excess(options_.tol);
            // The next shift does better for the crowd.
            if (sound < block.cols && found.crowd && !is_last)
                sound = std::min(sound, found.crowd->first);
            if (sound > 0) lock(block.col_range(0, sound), 0);
        }
        if (size() == options_.count) break;
        if (!is_last && found.crowd && sound == found.crowd->first &&
            (found.is_slow || sound < found.certified))
            return better_shift();
        fruitless = sound > 0 ? 0 : fruitless + 1;
        if (is_last || fruitless > 1) {  // the rest are taken as they are
            first_unsound_ = std::min(first_unsound_, size());
            lock(purified(sound, options_.count - size()), sound);
        }
    }
    return std::nullopt;
}

template <class T> void NearestPairs<T>::keep(Index count) {
    vectors_ = copy_of<T>(vectors_.col_range(0, count));
    if (count > 0) locked_ = pencil_.factor_times(Factor::right, vectors_);
    places_.resize(count);
    if (first_unsound_ >= count) first_unsound_ = options_.count;
}

template <class T> Index NearestPairs<T>::count_beyond(double point, double side) const {
    return std::count_if(places_.begin(), places_.end(), [&](const Place& own) {
        return side * (own.shift - point + 1 / own.image) > 0;
    });
}

#define RNLA_INSTANTIATE(T) template class NearestPairs<T>;
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
