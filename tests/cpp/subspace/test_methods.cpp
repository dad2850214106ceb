// The methods alone, with no plan or certificate, on an operator that has nothing but products.
#include "reference.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/subspace/block_lanczos.hpp"
#include "rnla/subspace/blocked_qb.hpp"
#include "rnla/subspace/driver.hpp"
#include "rnla/subspace/gram_eigen.hpp"
#include "rnla/subspace/subspace_iteration.hpp"

namespace rnla::test {

// Its values are 1, ratio, ratio², ...
template <class T> struct BareOperator final : Operator<T> {
    const std::vector<double> values;
    const Matrix<T> a;

    explicit BareOperator(double ratio)
        : Operator<T>(Profile::plain<T>(50, 40)), values(geometric(40, ratio)),
          a(with_values<T>(50, 40, values)) {}

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        if (action == Action::gram || action == Action::gram_of_adjoint)
            this->multiply_twice(action, x, y);
        else rnla::multiply(action == Action::forward ? ConstView<T>(a) : a.adjoint(), x, y);
    }

    void check_leading(const SVD<T>& f, double allowed) const {
        CHECK(f.rank() == 3);
        for (Index i = 0; i < 3; ++i) CHECK_AT_MOST(std::abs(f.s[i] - values[i]), allowed);
        CHECK_AT_MOST(distance(times(adjoint(a), f.u), times(f.v, diagonal(f.s))), allowed);
        CHECK_AT_MOST(distance(times(a, f.v), times(f.u, diagonal(f.s))), allowed);
    }
};

struct ThreeResiduals final : StoppingRule {
    double limit = 1e-4;
    Index least_width = 0;

    Verdict check(const RitzValues& ritz, const RuleOut&, Index width, bool) override {
        const Index unconverged = std::count_if(&ritz.residuals[0], &ritz.residuals[0] + 3,
                                                [&](double r) { return r > limit; });
        return {unconverged, error(ritz), width >= least_width, width < least_width};
    }
    double error(const RitzValues& ritz) const {
        return std::max({ritz.residuals[0], ritz.residuals[1], ritz.residuals[2]});
    }
};

static const RunPolicy small_basis{3, [](Index width) { return 6 + 3 * width; }};

TYPED_TEST(lanczos_restarts_and_widens_until_its_rule_is_met) {
    const BareOperator<T> op(0.9);
    for (const Form form : {Form::gram, Form::golub_kahan})
        for (const Index least_width : {2, 4}) {
            describe(int(form), least_width);
            Random random(0);
            BlockLanczos<T> space(op, form, 2, random);
            ThreeResiduals rule;
            rule.least_width = least_width;
            Iterations iterations(500, {});
            const Run run = drive(space, small_basis, rule, iterations);
            CHECK(run.end == Run::End::settled && run.restarts > 0);
            CHECK(space.width() == least_width);
            op.check_leading(space.extract(3).factors, 3 * rule.limit);
        }
}

TEST(lanczos_stops_at_the_cap_and_reports_each_iteration) {
    const BareOperator<double> op(0.9);
    Random random(0);
    BlockLanczos<double> space(op, Form::golub_kahan, 2, random);
    std::vector<Index> reported;
    Iterations iterations(3, [&](Index iteration, double) { reported.push_back(iteration); });
    ThreeResiduals rule;
    CHECK(drive(space, small_basis, rule, iterations).end == Run::End::cut_short);
    CHECK((reported == std::vector<Index>{1, 2, 3}));
}

TYPED_TEST(start_components_never_rule_out_a_value_that_is_there) {
    const BareOperator<T> op(0.97);
    for (const Form form : {Form::gram, Form::golub_kahan}) {
        Random random(0);
        BlockLanczos<T> space(op, form, 2, random);
        for (int step = 1; step <= 24; ++step) {
            describe(int(form), step);
            space.grow();
            const RitzValues ritz = space.ritz_values();
            for (Index i = 0; i < 3; ++i)
                if (ritz.residuals[std::min<Index>(i, 1)] > 1e-3)
                    CHECK(!space.rule_out(op.values[i], {}, 1e-4));
            // One that is not there is ruled out in the end, and not at once.
            if (step == 1 || step == 24) CHECK(space.rule_out(1.05, {}, 1e-6) == (step == 24));
            if (space.size() >= 12) space.restart(6);
            if (step == 9) space.widen(3);
        }
    }
}

TYPED_TEST(blocked_qb_works_in_either_form) {
    const BareOperator<T> op(0.5);
    for (const Form form : {Form::gram, Form::golub_kahan}) {
        Random random(0);
        BlockedQB<T> space(op, 6, 1, form, random);
        for (int block = 0; block < 2; ++block) space.grow();
        CHECK(space.ritz_values().values.size() == 12);
        op.check_leading(space.extract(3).factors, 1e-4);
    }
}

TYPED_TEST(the_gram_matrix_and_subspace_iteration_agree) {
    const BareOperator<T> op(0.5);
    op.check_leading(
        ritz_triplets(op, right_vectors_from_gram<T>(op.gram_matrix(Action::gram), 3).v),
        200 * eps<T>);

    Iterations iterations(100, {});
    op.check_leading(power_scheme(op, op.apply(Action::forward, noise<T>(40, 8)), 3, 2, iterations),
                     1e-4);
    CHECK(iterations.done() == 3);

    Matrix<T> v = noise<T>(40, 8);
    orthonormalize(v);
    Triplets<T> triplets{ritz_triplets(op, std::move(v)), {}};
    const ThreeResiduals rule;
    const RefinementGoal goal{[&](const RitzValues& ritz) { return rule.error(ritz) / rule.limit; },
                              [&](const RitzValues& ritz) { return rule.error(ritz); }, false};
    measure_and_refine(op, triplets, goal, iterations);
    triplets.factors.truncate(3);
    op.check_leading(triplets.factors, 3 * rule.limit);
}

}  // namespace rnla::test
