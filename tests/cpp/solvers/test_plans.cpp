// Plans and certificates need no matrix.
#include "reference.hpp"
#include "rnla/solvers/fixed_precision/plan.hpp"
#include "rnla/solvers/truncated/certificate.hpp"
#include "rnla/solvers/truncated/grading.hpp"
#include "rnla/solvers/truncated/plan.hpp"

namespace rnla::test {

// Each mixture of abilities and costs, whether or not a kind of input has it yet.
template <class Body> static void for_each_profile(const Body& body) {
    for (const Index rows : {5, 300, 100000})
        for (const Index cols : {5, 300, 5000})
            for (int flags = 0; flags < 64; ++flags) {
                describe(rows, cols, flags);
                Profile op;
                op.rows = rows, op.cols = cols;
                op.norm = op.magnitude = 1;
                op.can = {bool(flags & 1), bool(flags & 2), bool(flags & 4)};
                op.cost.column_flops = 2.0 * double(rows * cols), op.cost.term_flops = 2;
                op.cost.gram_flops = double(rows * cols * op.short_side());
                op.cost.widened_gram_flops = flags & 32 ? 2 * op.cost.gram_flops : 0;
                op.cost.block = 8, op.cost.rounded_block = flags & 16;
                op.cost.passes_dominate = flags & 8;
                op.rounding.eps = eps<double>;
                body(op);
            }
}

static bool keeps_long_vectors(const Attempt& attempt) {
    return attempt.method == Method::whole_svd || attempt.method == Method::two_sided_lanczos;
}

TEST(a_truncated_plan_asks_only_for_what_the_operator_can_do) {
    for_each_profile([](const Profile& op) {
        for (const Index k : {Index(1), op.short_side() / 5, op.short_side()}) {
            const TruncatedOptions options{k};
            TruncatedPlan plan(op, options);
            Attempt attempt;
            int count = 0;
            do {
                attempt = plan.next_attempt();
                CHECK(++count <= 4);
                CHECK(attempt.method != Method::widened_gram || op.cost.widened_gram_flops > 0);
                CHECK(attempt.method != Method::gram_route || op.can.form_gram);
                CHECK(attempt.method != Method::rounded_lanczos || op.cost.rounded_block > 0);
                const Profile seen = oriented(op, attempt.orientation);
                CHECK(attempt.sides == Sides::one || seen.rows >= seen.cols);
                CHECK(op.can.share_long_vectors || (!keeps_long_vectors(attempt) &&
                                                    attempt.orientation == Orientation::as_given));
            } while (!attempt.last);
            // The last resort does not square the values, where there is any choice.
            CHECK(keeps_long_vectors(attempt) == op.can.share_long_vectors);
        }
    });
}

TEST(blocks_reach_k_columns_within_any_cap) {
    for_each_profile([](const Profile& op) {
        const Index k = op.short_side() / 5;
        for (const Index cap : {1, 2, 7, 1000}) {
            const TruncatedOptions options{k, 1e-3, cap};
            TruncatedPlan plan(op, options);
            plan.next_attempt();
            const LanczosPlan lanczos = plan.lanczos({cap, {}});
            CHECK(lanczos.width * cap > k &&
                  lanczos.restarts.capacity(lanczos.width) > k + lanczos.width);
            CHECK(!op.cost.passes_dominate || lanczos.width > k);
        }
    });
}

// The outlook on values that are given in full.
template <class Value> static Outlook outlook_on(Index n, const Value& value) {
    Profile op;
    op.rows = op.cols = n;
    op.glimpse.of_lines = true;
    for (Index i = 1; i <= n; ++i) op.glimpse.squares.push_back(square(value(double(i))));
    return Outlook(op);
}

TEST(forecasts_grow_with_flatness_and_accuracy) {
    const Outlook steep = outlook_on(2000, [](double i) { return std::pow(0.5, i); }),
                  usual = outlook_on(2000, [](double i) { return 1 / i; }),
                  flat = outlook_on(2000, [](double i) { return std::pow(i, -0.25); });
    CHECK_AT_MOST(std::abs(usual.value(50) - 0.02), 1e-12);
    CHECK(steep.steps(24, 8, 1e-3) < usual.steps(24, 8, 1e-3));
    CHECK(usual.steps(24, 8, 1e-3) < flat.steps(24, 8, 1e-3));
    CHECK(flat.steps(24, 8, 1e-3) < flat.steps(24, 8, 1e-12));
    CHECK(flat.with_luck(24).steps(24, 8, 1e-12) < flat.steps(24, 8, 1e-12));
    // Σ 1/i² is π²/6, and the first six terms are 90.7% of it.
    CHECK(usual.rank_for(0.9) == 6);
}

TEST(a_sketch_plan_does_not_square_values_at_a_tight_tolerance) {
    for_each_profile([](const Profile& op) {
        for (const double tol : {0.1, 1e-10}) {
            const SketchPlan plan(op, {tol});
            CHECK(op.can.share_long_vectors || plan.sides == Sides::one);
            CHECK(!(tol < 1e-8 && plan.lanczos && plan.sides == Sides::one));
        }
    });
}

TEST(the_certificate_holds_residuals_to_the_promise) {
    const TruncatedCertificate certificate({eps<double>}, 2, 1e-3, Sides::two);
    CHECK(certificate.residuals_are_met({{1, 0.1}, {0.99e-3, 0.99e-4}}));
    CHECK(!certificate.residuals_are_met({{1, 0.1}, {0.99e-3, 1.01e-4}}));
    CHECK(certificate.residuals_are_met({{1, 0}, {0, 499 * eps<double>}}));
    CHECK(!certificate.residuals_are_met({{1, 0}, {0, 501 * eps<double>}}));
}

TEST(the_certificate_distrusts_squared_values_and_unknown_rounding) {
    const TruncatedCertificate squared({eps<double>}, 2, 1e-3, Sides::one);
    CHECK(squared.trusts_estimates({1, 0.5}) && !squared.trusts_estimates({1, 1e-4}));
    CHECK(!squared.is_blurred({1, 1e-4}) && squared.is_blurred({1, 1e-8}));
    CHECK(squared.leave_nothing_larger({1, 1e-8}, 0.9e-8));
    CHECK(!squared.leave_nothing_larger({1, 1e-8}, 1.1e-8));
    CHECK(!TruncatedCertificate({eps<double>, 0, false}, 2, 1e-3, Sides::two)
               .trusts_estimates({1, 1}));
    CHECK(!TruncatedCertificate({eps<double>, 1e3}, 2, 1e-3, Sides::two).trusts_estimates({1, 1}));
}

TEST(grading_matters_only_where_the_floor_is_above_the_tolerance) {
    CHECK(Grading({1, 100, 1}, 2).matters(0.1) && !Grading({1, 100, 1}, 2).matters(1e-6));
    CHECK(Grading({1, 1e6, 1}, 2).matters(0) && !Grading({1, 3, 1}, 2).is_there());
    CHECK(!Grading({1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0}, 1).is_there());
    const GradedCertificate loose({eps<double>}, 2, 1e-3), tight({eps<double>}, 2, 0);
    CHECK(loose.is_sharp({{1, 1e-9}, {}}) && !loose.is_sharp({{1, 1e-13}, {}}));
    CHECK(tight.is_sharp({{1, 0.05}, {}}) && !tight.is_sharp({{1, 1e-3}, {}}));
    CHECK(!loose.is_sharp({{1, 1e-9}, {0, 1e-11}}));
}

TEST(the_graded_certificate_holds_each_triplet_to_its_own_scale) {
    const GradedCertificate certificate({eps<double>}, 2, 1e-3);
    const std::vector<double> s{1, 1e-20};
    CHECK(certificate.excess({s, {0, 0.9e-23}, s, s}, 1e-20) <= 1);
    CHECK(certificate.excess({s, {0, 1.1e-23}, s, s}, 1e-20) > 1);
    CHECK(certificate.excess({s, {0, 0}, s, {1, 1e-8}}, 1e-20) > 1);
}

}  // namespace rnla::test
