// The terms are counted, and their factors tuned on bench/{sweep,cliffs,pca}.py.
#include "rnla/solvers/truncated/route_costs.hpp"

#include "rnla/certificates/gram.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/operators/gram.hpp"

namespace rnla {
namespace {

double jacobi_cost(const Profile& op, Index order) {
    return op.cost.term * square(double(order)) * (35 * double(order) + 5000);
}

// A QR factorisation, the SVD of its R, and k left vectors.
double full_svd_cost(const Profile& op, Index k) {
    const double m = double(op.rows), n = double(op.cols);
    return op.cost.term * n * (2 * m * (n + double(k) + 8 * cost::move) + n * (10 * n + 3000)) +
           2 * op.cost.pass;
}

// Two narrow products, which run at half speed, come with the sum.
double deflated_gram_cost(const Profile& op) {
    return op.cost.gram_in_double / 2 + 4 * op.cost.product(deflated_directions);
}

// Single precision is twice as quick.
double speed_of(Route route) { return route.precision == Precision::single ? 2 : 1; }

}  // namespace

Form form_of(Route route) {
    const bool squares = route.method != Method::golub_kahan && route.method != Method::full_svd;
    return squares && route.precision != Precision::in_double ? Form::gram : Form::unsquared;
}

Index RouteCosts::width(Route route, Index steps_left) const {
    return block_width(route.precision == Precision::single ? op.cost.in_single() : op.cost,
                       options.rank, options.rank + options.oversample, steps_left);
}

LanczosCost RouteCosts::lanczos(Route route) const {
    return {op, route.precision == Precision::single ? op.cost.in_single() : op.cost,
            form_of(route), width(route, most_steps())};
}

double RouteCosts::rest_of(const LanczosCost& run, Index columns, Index steps) const {
    constexpr double overrun =
        1.25;  // what a run that is past its forecast may be expected to take
    const Index k = options.rank;
    // A block that spans so little of the spectrum will be widened, and the run taken again.
    const bool crowded =
        k > run.width && spectrum.value(double(k - run.width)) < last() * (1 + 4 * options.tol);
    const double residual = options.tol + 4 * op.rounding.eps / last(),
                 forecast = std::min((crowded ? 2 : 1) * spectrum.steps(k, run.width, residual),
                                     double(steps));
    return run.run(k, std::max(forecast * double(run.width), overrun * double(columns))) -
           run.run(k, double(columns));
}

// If the right vectors are rough, or of values far apart, the triplets are also rotated and
// measured.
double RouteCosts::left_vectors(Route route) const {
    const double k = double(options.rank),
                 of_block = op.cost.term * double(op.rows) * k * (k + cost::move);
    const bool rough = route.precision != Precision::working || last() * jacobi_ratio < 1;
    return op.cost.pass + op.cost.product(k) + 2 * of_block +
           (rough ? op.cost.product(k) + of_block + jacobi_cost(op, options.rank) : 0);
}

double RouteCosts::eigensolver() const {
    return eigensolver_cost(op, double(op.cols), double(options.rank));
}

double RouteCosts::lanczos_on_gram(Index columns) const {
    const Profile gram = gram_profile(op);
    return rest_of({gram, gram.cost, Form::gram, gram.cost.block}, columns, op.cols);
}

double RouteCosts::at_least(Route route) const {
    constexpr double gram_overhead = 5e7;
    if (route.method != Method::gram_matrix) return 0;
    if (route.precision != Precision::in_double) return gram_overhead + op.cost.gram;
    return gram_overhead + (deflates_gram() ? deflated_gram_cost(op) : op.cost.gram_in_double);
}

bool RouteCosts::deflates_gram() const {
    // It has to pay for a second eigensolver, should it fail.
    if (!op.can.copy_entries || op.cols < 2 * deflated_sample ||
        op.cost.gram_in_double == HUGE_VAL ||
        op.cost.gram_in_double < deflated_gram_cost(op) + eigensolver())
        return false;
    return spectrum.norm_after(deflated_directions) <=
           most_deflated_level * std::sqrt(double(op.cols)) * last();
}

double RouteCosts::of(Route route, Index columns) const {
    // In eps·s1²: under this square, a route that squares may widen its blocks or fail.
    constexpr double doubtful_square = 1500;
    if (route.method == Method::full_svd) return full_svd_cost(op, options.rank);
    double total = at_least(route);
    if (route.method != Method::golub_kahan && (forms_u || route.precision == Precision::single))
        total += left_vectors(route);
    if (route.method != Method::gram_matrix) {
        total += rest_of(lanczos(route), columns, most_steps()) / speed_of(route);
    } else if (route.precision == Precision::in_double) {
        total += 2 * hermitian_eigen_cost(double(op.cols), double(options.rank), op.cost.term);
    } else {
        total += std::min(eigensolver(), lanczos_on_gram());
        // One that is summed in single precision takes a pass to check, unless the pass that forms
        // U will do. So for a file, the one in double usually wins.
        if (const bool could_be_double = op.cost.gram_in_double < HUGE_VAL;
            could_be_double && !(options.left_vectors && options.tol >= 1e-4))
            total += op.cost.pass;
    }
    const bool doubtful =
        form_of(route) == Form::gram && square(last()) < doubtful_square * op.rounding.eps;
    return doubtful ? 2 * total : total;
}

Index RouteCosts::graded_gram_order() const {
    constexpr double deflation_runs = 2.5;
    const double budget = deflation_runs * rest_of(lanczos({Method::lanczos}), 0, most_steps());
    Index order = op.cols;
    while (order > 2 * options.rank + 64 && jacobi_cost(op, order) > budget) order -= order / 8;
    return order;
}

double RouteCosts::warm_start(Route cold, Index count, Index steps) const {
    const auto davidson_step = [&](double columns) {
        return 2 * op.cost.product(columns) + eigensolver_cost(op, columns, columns) +
               12 * op.cost.term * double(op.cols) * square(columns);
    };
    const Index k = options.rank;
    const LanczosCost search = lanczos(cold);
    const double search_steps = 1 + spectrum.search_steps(k, count, search.width);
    return davidson_step(double(count)) + double(steps) * davidson_step(double(k)) +
           search.run(k, search_steps * double(search.width)) / speed_of(cold);
}

}  // namespace rnla
