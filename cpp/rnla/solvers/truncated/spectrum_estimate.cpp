#include "rnla/solvers/truncated/spectrum_estimate.hpp"

#include <numeric>

#include "rnla/certificates/skipped_values.hpp"

namespace rnla {
namespace {

constexpr double least_square = 1e-40;  // beside the first
constexpr double rank_growth = 1.08;    // between the ranks that stand for the tail

}  // namespace

SpectrumEstimate::SpectrumEstimate(const Profile& op) : dimension_(double(op.short_side())) {
    const std::vector<double>& seen = op.sample;
    const Index count = Index(seen.size());
    if (count < 3 || !(seen[0] > 0)) {
        knots_ = {{1, 1}};
    } else {
        // A few rows show the first values, each raised by their part of all the others.
        const double floor = 16 * op.rounding.eps * seen[0], raise = std::max(seen.back(), 0.0);
        double rest = std::accumulate(seen.begin(), seen.end(), 0.0);
        for (Index i = 0; i < count / 3 && (i == 0 || seen[i] - raise > floor); ++i) {
            knots_.push_back({double(i + 1), std::max(seen[i] - raise, floor)});
            rest -= knots_.back().square;
        }
        if (!ends_steeply(rest - double(count) * floor)) fit_decay(rest);
    }
}

SpectrumEstimate::SpectrumEstimate(const RitzValues& ritz, Index dimension)
    : dimension_(double(dimension)) {
    const Index size = Index(ritz.values.size());
    const auto square_of = [&](Index i) {
        return std::max(square(ritz.values[i] / ritz.values[0]), least_square);
    };
    // The count of a lone value is only a noisy 1.
    const auto count_of = [&](Index i) { return ritz.counts[i] < 2.5 ? 1 : ritz.counts[i]; };
    Index lone = 0;
    for (; lone < size && (count_of(lone) == 1 || ritz.residuals[lone] < 0.01 * ritz.values[lone]);
         ++lone)
        knots_.push_back({double(lone + 1), square_of(lone)});
    double rest = 0, rank = double(lone);
    for (Index i = lone; i < size; ++i) rest += count_of(i) * square_of(i);
    if (lone > 0 && lone < size && ends_steeply(rest)) return;
    // The largest true value is above a Ritz value that stands for many.
    if (lone == 0) knots_.push_back({1, square(1 + ritz.residuals[0] / ritz.values[0] / 2)});
    for (Index i = lone; i < size; rank += count_of(i++))
        knots_.push_back({rank + (count_of(i) + 1) / 2, square_of(i)});
}

SpectrumEstimate::SpectrumEstimate(const std::vector<double>& squares, double rest, Index dimension)
    : dimension_(double(dimension)) {
    for (const double own : squares) knots_.push_back({double(knots_.size() + 1), own});
    if (!ends_steeply(rest)) fit_decay(rest);
}

// If the squares after the last knot add up to so little, lets them fall by a constant factor.
bool SpectrumEstimate::ends_steeply(double rest) {
    const Knot last = knots_.back();
    if (rest > std::min(2.0, last.rank / 4) * last.square) return false;
    const double factor = std::max(rest, 0.0) / (std::max(rest, 0.0) + last.square),
                 least = least_square * knots_[0].square;
    for (double further = 1; knots_.back().square > least; further *= 2)
        knots_.push_back(
            {last.rank + further, std::max(last.square * std::pow(factor, further), least)});
    return true;
}

void SpectrumEstimate::fit_decay(double rest) {
    double low = 0, high = 16;
    for (int step = 0; step < 10; ++step) {
        decay_ = (low + high) / 2;
        (squares_after(knots_.back().rank) > rest ? low : high) = decay_;
    }
}

double SpectrumEstimate::square_at(double rank) const {
    const auto after = std::partition_point(knots_.begin(), knots_.end(),
                                            [&](const Knot& knot) { return knot.rank <= rank; });
    const Knot& before = after[-1];
    const double decay = after == knots_.end() ? decay_
                                               : std::log(before.square / after->square) /
                                                     std::log(after->rank / before.rank);
    return std::max(before.square * std::pow(rank / before.rank, -decay),
                    least_square * knots_[0].square);
}

// For a rank from the last knot on.
double SpectrumEstimate::squares_after(double rank) const {
    const double from = rank + 0.5, power = std::abs(1 - decay_) < 1e-6 ? 1e-6 : 1 - decay_;
    return square_at(from) * from * (std::pow((dimension_ + 0.5) / from, power) - 1) / power;
}

double SpectrumEstimate::norm_after(Index rank) const {
    double sum = 0;
    for (double before = double(rank), next; before < dimension_; before = next) {
        next = std::min(std::ceil(before * rank_growth), dimension_);
        sum += (next - before) * square_at(next);
    }
    return std::sqrt(sum / square_at(1));
}

Index SpectrumEstimate::rank_for(double fraction) const {
    std::vector<double> ranks, sums;
    for (double rank = 1, before = 0, sum = 0; before < dimension_;
         rank = std::ceil(rank * rank_growth)) {
        rank = std::min(rank, dimension_);
        sums.push_back(sum += (rank - before) * square_at(rank));
        ranks.push_back(before = rank);
    }
    return Index(
        ranks[std::lower_bound(sums.begin(), sums.end(), fraction * sums.back()) - sums.begin()]);
}

// A block sees one value in `width`. Each step puts a root of the Lanczos polynomial on whichever
// other value adds most to the kth residual. Such Leja points are nearly the best roots.
double SpectrumEstimate::leja_steps(Index k, Index locked, Index width, double tol) const {
    const double w = double(width), target = square_at(double(k)), most = dimension_ / w;
    std::vector<double> squares, parts;
    const auto add = [&](double rank, double count) {
        squares.push_back(square_at(rank) / target);
        parts.push_back(std::sqrt(count / w) * std::abs(squares.back() - 1));
    };
    for (double rank = double(k) - w; rank >= 1 && locked == 0; rank -= w) add(rank, w);
    for (double gap = locked > 0 ? double(locked - k + 1) : w, count = w;
         double(k) + gap <= dimension_; gap += count) {
        add(double(k) + gap, count);
        count = std::max(w, gap * (rank_growth - 1));
    }
    double taken = 1;
    for (; taken < most && !parts.empty(); ++taken) {
        const auto worst = std::max_element(parts.begin(), parts.end());
        if (!(*worst > tol)) break;
        const double root = squares[worst - parts.begin()], scale = 1 / std::abs(1 - root);
        for (std::size_t i = 0; i < parts.size(); ++i)
            parts[i] = std::min(parts[i] * (std::abs(squares[i] - root) * scale), 1e200);
    }
    return taken;
}

double SpectrumEstimate::steps(Index k, Index width, double tol) const {
    const double w = double(width);
    return std::min(std::max(leja_steps(k, 0, width, tol), double(k) / w) + 1,
                    std::ceil(dimension_ / w));
}

// Each vector of the block has to make a further value unlikely by its own factor.
double SpectrumEstimate::search_steps(Index k, Index locked, Index width) const {
    return leja_steps(k, locked, width, std::pow(accepted_chance, 1 / double(width)) / 4);
}

}  // namespace rnla
