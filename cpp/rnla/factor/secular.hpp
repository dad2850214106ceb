// The eigenproblem of D + w·wᵀ, for a diagonal D, through the roots of 1 + Σ w² / (d - x).
#pragma once

#include <vector>

#include "rnla/core/scalar.hpp"

namespace rnla {

class SecularEquation {
  public:
    // The poles d ascend strictly, and no weight is zero.
    SecularEquation(std::vector<double> poles, std::vector<double> weights);

    // The roots ascend too.
    double root(Index i) const { return poles_[roots_[i].pole] + roots_[i].offset; }
    // Writes the unit eigenvector of a root.
    void write_vector(Index i, double* out) const;

  private:
    // Counted from the nearer pole, so that its distance from each keeps all its digits.
    struct Root {
        Index pole;
        double offset;
    };

    Root find_root(Index i) const;
    double distance(Index pole, const Root& root) const {
        return (poles_[pole] - poles_[root.pole]) - root.offset;
    }

    std::vector<double> poles_, weights_, squares_;
    std::vector<Root> roots_;
};

}  // namespace rnla
