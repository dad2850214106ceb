// What each method would cost, in flops, on the values of an outlook. Profiles are tall here.
#pragma once

#include "rnla/solvers/truncated/outlook.hpp"

namespace rnla {

class LanczosForecast {
  public:
    // For blocks of `width`, where the operator's own are `block` wide.
    LanczosForecast(const Profile& op, Index k, double tol, Sides sides, Index block, Index width,
                    std::optional<Index> most_steps = std::nullopt);

    double whole(const Outlook& outlook) const { return cost_of(columns_for(outlook)); }
    double cost_of(double columns) const;
    // After a look at so many columns. The outlook counts while the Ritz values have counts.
    double remaining(const Outlook& outlook, const RitzValues& ritz, Index columns) const;

  private:
    double aim(double last_over_first) const;
    double columns_for(const Outlook& outlook) const;

    const Profile& op_;
    Index k_;
    double tol_;
    Sides sides_;
    Index block_, width_;
    double most_columns_;
};

// One product with a block of k columns.
double wide_product_cost(const Profile& op, Index k);

// From right vectors to triplets. If they are `rough`, or of values far apart, they are also
// rotated and measured.
double left_vectors_cost(const Profile& op, Index k, bool rough);

double eigen_cost(const Profile& op, Index k);
double widened_eigen_cost(const Profile& op, Index k);
double jacobi_cost(const Profile& op, Index order);

}  // namespace rnla
