// When to look at the Ritz values. A look costs a small SVD, and a late one wastes products.
#pragma once

#include <algorithm>

#include "rnla/core/costs.hpp"

namespace rnla {

class CheckSchedule {
  public:
    // `first` is the number of columns by which the first look is due.
    explicit CheckSchedule(Index first) : deadline_(first) {}

    void add_work(Index columns, double flops) {
        columns_ += columns, total_ += flops, since_check_ += flops;
    }

    bool due(double check_flops) const {
        if (columns_ >= deadline_) return true;
        if (has_forecast_) return since_check_ >= cost::looks::work_with_forecast * check_flops;
        // This spacing balances the two costs.
        return square(since_check_) >= check_flops * total_ / 2;
    }

    // Triplets converge at a nearly steady rate, which forecasts when `wanted` of them will have.
    void checked(Index converged = 0, Index wanted = 0) {
        double wait = cost::looks::longest_wait * double(columns_);
        has_forecast_ = converged > converged_before_;
        if (has_forecast_) {
            double pace =
                double(columns_ - columns_before_) / double(converged - converged_before_);
            if (converged_before_ == 0) pace = std::min(pace, cost::looks::first_pace);
            wait = std::min(wait, cost::looks::forecast_share * pace * double(wanted - converged));
            columns_before_ = columns_, converged_before_ = converged;
        }
        deadline_ = columns_ + Index(wait);
        since_check_ = 0;
    }

  private:
    Index deadline_, columns_ = 0, columns_before_ = 0, converged_before_ = 0;
    double total_ = 0, since_check_ = 0;
    bool has_forecast_ = false;
};

}  // namespace rnla
