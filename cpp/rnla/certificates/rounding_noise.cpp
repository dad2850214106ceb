#include "rnla/certificates/rounding_noise.hpp"

#include "rnla/certificates/graded.hpp"

namespace rnla {
namespace {

// What a right vector makes of the columns' lengths.
struct Levels {
    double entries, means, work;  // the errors that each leaves in its value
    // Columns of about the value's own size make up nearly all of it. It is then no rounding error,
    // even if a trace of far longer columns gives it high levels.
    bool of_short_columns;
};

// Everything is in units of the first value.
std::vector<Levels> levels_of(const CentredFactors& given, ConstView<double> vh,
                              const std::vector<double>& s, const std::vector<double>& of_means) {
    const std::vector<double> centred = row_norms(vh.transposed(), s);
    // Their fourth roots ask for more grading than a solver does, so the two cannot disagree.
    std::vector<double> lengths(vh.cols), roots(vh.cols);
    for (Index j = 0; j < vh.cols; ++j)
        lengths[j] = std::hypot(centred[j], of_means[j]), roots[j] = std::pow(centred[j], 0.25);
    const bool graded = Grading(roots, vh.rows).is_there();
    // The entries' errors are independent, and add up as in a random matrix.
    const double n = double(vh.cols), of_entries = centring_noise(eps_of(given.vh.type)) *
                                                   (1 + std::sqrt(n / double(given.rows))) / 2;
    const std::vector<double> terms = row_norms(vh, lengths), own_terms = row_norms(vh, centred);

    std::vector<Levels> levels;
    for (Index i = 0; i < vh.rows; ++i) {
        double sum = 0, short_weight = 0, short_squares = 0;
        for (Index j = 0; j < vh.cols; ++j) {
            sum += std::abs(vh(i, j)) * lengths[j];
            if (lengths[j] <= 100 * s[i])
                short_weight += square(vh(i, j)), short_squares += square(vh(i, j) * lengths[j]);
        }
        levels.push_back({of_entries * terms[i], centring_noise(given.work_eps) * sum,
                          4 * given.work_eps * (graded ? own_terms[i] : 1),
                          short_weight > 0.99 && short_squares > square(s[i]) / (4 * n)});
    }
    return levels;
}

// The errors of the means are the same in every row, so they show in a value only as far as its
// left vector is constant. This is that component of each.
std::vector<double> constant_components(const CentredFactors& given, ConstView<double> vh,
                                        const std::vector<double>& errors) {
    std::vector<double> components(vh.rows);
    for (Index i = 0; i < vh.rows && given.values[i] > 0; ++i) {
        for (Index j = 0; j < vh.cols; ++j) components[i] += vh(i, j) * errors[j];
        components[i] = std::min(std::abs(components[i]) / given.values[i], 1.0);
    }
    return components;
}

}  // namespace

Index count_above_noise(const CentredFactors& given, const ErrorsOfMeans& errors) {
    constexpr double cliff = 30;  // the fall between two values at which a low rank ends
    const double s1 = given.values[0], m = double(given.rows);
    if (s1 == 0) return 0;
    std::vector<double> s = given.values, of_means = given.mean;
    for (double& value : s) value /= s1;
    for (double& mean : of_means) mean = std::sqrt(m) * std::min(std::abs(mean) / s1, 1e100);
    const Index k = Index(s.size());
    const double highest_level = centring_noise(eps_of(given.vh.type)) *
                                 std::hypot(norm_of(s), norm_of(of_means)) *
                                 (2 + std::sqrt(double(given.vh.cols) / m));
    if (least_positive(given.values) / s1 > highest_level) return k;

    const Matrix<double> vh = given.vh.to_matrix<double>(Order::by_rows);
    const std::vector<Levels> levels = levels_of(given, vh, s, of_means);
    std::vector<double> components;
    const auto count_above = [&](bool with_entries) {
        const auto count = [&](const std::vector<double>& constant) {
            Index rank = k;
            for (; rank > 0; --rank) {
                const auto [entries, means, work, of_short_columns] = levels[rank - 1];
                const double level = with_entries * entries + means * constant[rank - 1];
                if (of_short_columns || s[rank - 1] > std::max(level, work)) break;
            }
            return rank;
        };
        const Index most = count(std::vector<double>(k, 0));
        if (!errors || most == count(std::vector<double>(k, 1))) return most;
        if (components.empty()) components = constant_components(given, vh, errors());
        return count(components);
    };
    // Values that only fade into the entries' rounding are still those of the entries as they are.
    const Index rank = count_above(true);
    return rank == k || (rank > 0 && s[rank - 1] > cliff * s[rank]) ? rank : count_above(false);
}

}  // namespace rnla
