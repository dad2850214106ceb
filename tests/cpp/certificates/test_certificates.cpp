// Certificates need no matrix.
#include "reference.hpp"
#include "rnla/certificates/certificate.hpp"
#include "rnla/certificates/graded.hpp"

namespace rnla::test {

TEST(the_certificate_holds_residuals_to_the_promise) {
    const Certificate certificate({2, 1e-3}, {eps<double>}, Form::golub_kahan);
    CHECK(certificate.excess({{1, 0.1}, {0.99e-3, 0.99e-4}}) <= 1);
    CHECK(certificate.excess({{1, 0.1}, {0.99e-3, 1.01e-4}}) > 1);
    CHECK(certificate.excess({{1, 0}, {0, 499 * eps<double>}}) <= 1);
    CHECK(certificate.excess({{1, 0}, {0, 501 * eps<double>}}) > 1);
}

TEST(small_residuals_are_not_enough_until_a_larger_value_is_ruled_out) {
    const RitzValues ritz{{1, 0.5, 0.1}, {1e-9, 1e-9, 0.05}};
    for (const bool ruled_out : {false, true}) {
        Certificate certificate({2, 1e-3}, {eps<double>}, Form::golub_kahan);
        const Verdict verdict = certificate.check(
            ritz, [&](double, Neighbours, double) { return ruled_out; }, 2, false);
        CHECK(verdict.unconverged == 0 && verdict.none_skipped == ruled_out);
    }
}

TEST(the_certificate_distrusts_squared_values_and_unknown_rounding) {
    const Certificate squared({2, 1e-3}, {eps<double>}, Form::gram);
    CHECK(squared.trusts_estimates({1, 0.5}) && !squared.trusts_estimates({1, 1e-4}));
    CHECK(!squared.is_lost_to_squaring({1, 1e-4}) && squared.is_lost_to_squaring({1, 1e-8}));
    CHECK(!Certificate({2, 1e-3}, {eps<double>, 0, false}, Form::golub_kahan)
               .trusts_estimates({1, 1}));
    CHECK(!Certificate({2, 1e-3}, {eps<double>, 1e3}, Form::golub_kahan).trusts_estimates({1, 1}));
}

TEST(grading_matters_only_where_the_floor_is_above_the_tolerance) {
    CHECK(Grading({1, 100, 1}, 2).matters(0.1) && !Grading({1, 100, 1}, 2).matters(1e-6));
    CHECK(Grading({1, 1e6, 1}, 2).matters(0) && !Grading({1, 3, 1}, 2).is_there());
    CHECK(!Grading({1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0}, 1).is_there());
    const GradedCertificate loose({eps<double>}, 2, 1e-3), tight({eps<double>}, 2, 0);
    CHECK(loose.is_relatively_accurate({{1, 1e-9}, {}}) &&
          !loose.is_relatively_accurate({{1, 1e-13}, {}}));
    CHECK(tight.is_relatively_accurate({{1, 0.05}, {}}) &&
          !tight.is_relatively_accurate({{1, 1e-3}, {}}));
    CHECK(!loose.is_relatively_accurate({{1, 1e-9}, {0, 1e-11}}));
}

TEST(the_graded_certificate_holds_each_triplet_to_its_own_scale) {
    const GradedCertificate certificate({eps<double>}, 2, 1e-3);
    const std::vector<double> s{1, 1e-20};
    CHECK(certificate.excess({s, {0, 0.9e-23}, s, s}, 1e-20) <= 1);
    CHECK(certificate.excess({s, {0, 1.1e-23}, s, s}, 1e-20) > 1);
    CHECK(certificate.excess({s, {0, 0}, s, {1, 1e-8}}, 1e-20) > 1);
}

}  // namespace rnla::test
