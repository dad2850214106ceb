// Which methods svd_truncated tries, with what blocks, and when it gives one up.
//
//   1. The cheapest of the methods that square the values goes first, if it is forecast to beat
//      those that do not: the Gram route, or one-sided block Lanczos in single or working
//      precision.
//   2. The first forecast rests on a glimpse of the matrix. Lanczos then sees better with each
//      look, and is given up once what it has left would cost more than the Gram route.
//   3. Where squaring blurs the values of single-precision entries, the Gram matrix in double takes
//      that route's place.
//   4. The last resort squares nothing: a full SVD where k is near the short side's length, and
//      otherwise two-sided block Lanczos.
//
// A warm start goes before all these, while mending its vectors is forecast to cost less. Where
// passes dominate, so does a Gram matrix that is at hand.
#pragma once

#include "rnla/solvers/truncated.hpp"
#include "rnla/solvers/truncated/forecast.hpp"
#include "rnla/subspace/restarted_lanczos.hpp"

namespace rnla {

struct Attempt {
    Method method;
    Sides sides;
    Orientation orientation;
    bool last;  // nothing follows it, unless it is given up
};

struct LanczosPlan {
    Index width;
    // A lone iteration would leave random right vectors as random as it found them. The first block
    // is then this product with random vectors.
    std::optional<Action> first_product;
    RestartPolicy restarts;
};

class TruncatedPlan {
  public:
    TruncatedPlan(const Profile& op, const TruncatedOptions& options);

    // The first attempt, or the one after a method that failed its certificate or was given up.
    Attempt next_attempt();
    Attempt last_resort() const;
    // Where the rank is only a guess: whether to find it from the Gram matrix, and not by a sketch.
    bool seeks_rank_in_gram() const;

    // For the attempt in hand. Both refer to this plan, which learns from their looks.
    LanczosPlan lanczos(const Iterations& iterations);
    // Nothing if the eigensolver is the quicker.
    std::optional<LanczosPlan> lanczos_on_gram(const Costs& gram);
    // The largest Jacobi SVD that is worth running on a graded Gram matrix, to spare deflation.
    Index graded_gram_order() const;
    // Whether to leave the Gram route with the values that it has found. They may be `unclear`, or
    // another method may be a better way to U.
    bool starts_afresh(const std::vector<double>& values, bool unclear);
    // Whether to go on with a warm start that has multiplied `done` columns. It has `count` more to
    // multiply, in each of about `steps` steps.
    bool keeps_warm(Index done, Index count, double steps) const;
    // How many vectors beyond the kth to hand on to a later warm start, or to take from one.
    Index spare_vectors() const;
    // For the search beside its vectors.
    LanczosPlan search(const Iterations& iterations, bool rounded) const;

  private:
    bool is_allowed(Method method) const;
    bool may_be_too_blurred(Method method) const;
    bool suits_outlook(Method method) const;
    bool is_open(Method method) const { return is_allowed(method) && suits_outlook(method); }
    bool expects_grading() const;
    Method best_without_gram() const;
    Method choose() const;
    Attempt attempt_for(Method method) const;

    Costs costs_of(Method method) const;
    LanczosForecast forecast_of(Method method) const;
    double cost_of(Method method, const Outlook& outlook) const;
    double doubt_loss(Method method, const Outlook& outlook) const;
    double finishing_cost(Method method) const;
    double cost_on_gram(const Outlook& outlook) const;
    std::optional<Method> gram_route_under(double limit) const;
    bool gives_up(const RitzValues& ritz, Index columns);
    void learn(const RitzValues& ritz);

    Profile op_;  // tall
    const TruncatedOptions& options_;
    Orientation tall_;
    Outlook outlook_;
    bool has_looked_ = false;
    std::optional<Method> current_, successor_;
    // The methods that are past: those in another precision, and all that square in this one.
    bool past_rounding_ = false, past_widening_ = false, past_squaring_ = false,
         past_start_ = false;
};

// The caller's cap, or one that only a stalled run reaches.
Index iteration_cap(const Profile& op, const TruncatedOptions& options);

}  // namespace rnla
