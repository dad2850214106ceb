#include "rnla/certificates/incomplete.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

constexpr double incomplete_floor = promised_floor * eps<double>;
// The step that is measured is the one before that which is promised, and is a little inexact.
constexpr double margin_of_move = 0.5;

}  // namespace

IncompleteCertificate::IncompleteCertificate(double tol, double norm)
    : tol_(std::max(tol, incomplete_floor)), norm_(norm) {}

// An objective that ends at zero is never within a fraction of that.
double IncompleteCertificate::size_of_objective() const {
    return objectives_.back() + square(square(tol_) * norm_) + safe_min<double>;
}

double IncompleteCertificate::objective_gap() const {
    constexpr double safety = 4, slowest_ratio = 0.98;
    const Index last = steps() - 1, span = std::max<Index>(last / 4, 1);
    if (last < 2) return HUGE_VAL;
    const double now = objectives_[last], fall = objectives_[last - span] - now,
                 earlier = objectives_[last - 2 * span] - objectives_[last - span];
    const double rounding = incomplete_floor * norm_ * (std::sqrt(now) + incomplete_floor * norm_);
    if (fall <= rounding && earlier <= 100 * rounding) return 0;
    // A slower part may be about to show, so the next fall counts as no less than this one.
    const double ratio = std::clamp(fall / (earlier + rounding), 0.5, slowest_ratio);
    return safety * std::max(fall, earlier / 100) * ratio / (1 - ratio) / size_of_objective();
}

double IncompleteCertificate::allowed_move(const SVD<double>& z) const {
    return margin_of_move * tol_ * norm_of(z.s) + incomplete_floor * norm_;
}

double IncompleteCertificate::tol_of_step(const SVD<double>& z, double shrink) const {
    const double size = norm_of(z.s), filled = size + shrink * std::sqrt(double(z.rank()));
    return tol_ / 20 * (size > 0 ? std::max(size / filled, 0.05) : 1);
}

double IncompleteCertificate::excess(const SVD<double>& z, double move, double density) const {
    // The objective curves by about the density, so a step that finds a new direction shows a fall
    // that the record does not.
    const double real_move = std::max(move - incomplete_floor * norm_, 0.0),
                 unseen = square(real_move) / (2 * density) / size_of_objective();
    return std::max(move > 0 ? tol_ * move / allowed_move(z) : 0, objective_gap() + unseen);
}

double distance(const SVD<double>& a, const SVD<double>& b) {
    if (a.rank() == 0 || b.rank() == 0) return norm_of(a.s) + norm_of(b.s);
    const Matrix<double> outside = copy_of<double>(a.v, Order::by_rows),
                         inside = copy_of<double>(b.u, Order::by_rows);
    scale_columns<double>(outside, a.s), scale_columns<double>(inside, b.s);
    const Matrix<double> along = project_out<double>(b.v, outside);
    subtract_product<double>(a.u, along.transposed(), inside);
    return std::hypot(norm<double>(inside), norm<double>(outside));
}

}  // namespace rnla
