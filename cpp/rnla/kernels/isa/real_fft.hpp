// The forward Fourier transform of real sequences, one in each lane, as r0, r1, i1, r2, ...
//
// A length with a large prime factor goes through a convolution of a smooth length (Bluestein
// 1970). pocketfft has that too, but on complex transforms that take three times as long to compile
// as the real ones. Here the real and imaginary parts are convolved apart.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

// A Fourier transform by convolution, in real transforms of the convolution's length: four of them,
// and as much as two more for the passes between.
constexpr double chirp_transforms = 6;

template <class R> class RealFft {
  public:
    explicit RealFft(Index length)
        : length_(length), size_(transform_size(length)), fft_(std::size_t(size_)) {
        if (size_ != length_) prepare_chirp();
    }

    void forward(Vec<R>* x) const {
        if (size_ == length_) return fft_.exec(x, R(1), true);
        // With c[j] = exp(-iπj²/n), the transform is c·((x·c) convolved with conj c).
        const Memory memory = allocate(std::size_t(2 * size_), sizeof(Vec<R>));
        Vec<R>*re = static_cast<Vec<R>*>(memory.get()), *im = re + size_;
        for (Index j = 0; j < length_; ++j) re[j] = cos_[j] * x[j], im[j] = -sin_[j] * x[j];
        for (Index j = length_; j < size_; ++j) re[j] = im[j] = Vec<R>{};
        for (Vec<R>* part : {re, im}) fft_.exec(part, R(1), true);
        times_filter(re, im);
        for (Vec<R>* part : {re, im}) fft_.exec(part, R(1), false);
        x[0] = re[0];
        for (Index f = 1; 2 * f <= length_; ++f) {
            x[2 * f - 1] = cos_[f] * re[f] + sin_[f] * im[f];
            if (2 * f < length_) x[2 * f] = cos_[f] * im[f] - sin_[f] * re[f];
        }
    }

  private:
    // Only the outputs up to half the length are wanted, so the convolution may wrap past those.
    static Index transform_size(Index length) {
        using pocketfft::detail::util;
        const std::size_t n = std::size_t(length), padded = util::good_size_real(n + n / 2);
        return Index(util::cost_guess(n) > chirp_transforms * util::cost_guess(padded) ? padded
                                                                                       : n);
    }

    void prepare_chirp() {
        const Memory memory = allocate(std::size_t(size_), sizeof(Vec<R>));
        Vec<R>* filter = static_cast<Vec<R>*>(memory.get());  // its two parts, in two lanes
        for (Index j = 0; j < size_; ++j) filter[j] = Vec<R>{};
        for (Index j = 0, turn = 0; j < length_; turn = (turn + 2 * j++ + 1) % (2 * length_)) {
            const double angle =
                pi * double(turn > length_ ? turn - 2 * length_ : turn) / double(length_);
            cos_.push_back(R(std::cos(angle)));
            sin_.push_back(R(std::sin(angle)));
            filter[(size_ - j) % size_] = Vec<R>{cos_[j], sin_[j]};
            if (2 * j <= length_) filter[j] = Vec<R>{cos_[j], sin_[j]};
        }
        fft_.exec(filter, R(1 / double(size_)), true);
        for (Index j = 0; j < size_; ++j) {
            filter_re_.push_back(R(filter[j][0]));
            filter_im_.push_back(R(filter[j][1]));
        }
    }

    // (re, im) becomes (re·p - im·q, re·q + im·p) for the filter p + iq, each a real sequence's
    // spectrum. Its first entry is a real bin, and so is the last at an even size.
    void times_filter(Vec<R>* re, Vec<R>* im) const {
        const R *p = filter_re_.data(), *q = filter_im_.data();
        for (Index j = 0; j < size_; ++j) {
            const Vec<R> a = re[j], c = im[j];
            re[j] = p[j] * a - q[j] * c;
            im[j] = q[j] * a + p[j] * c;
            if (j == 0 || j + 1 == size_) continue;
            const Index k = j + 1;
            const Vec<R> b = re[k], d = im[k];
            re[j] -= p[k] * b - q[k] * d;
            im[j] -= q[k] * b + p[k] * d;
            re[k] = p[k] * a + p[j] * b - q[k] * c - q[j] * d;
            im[k] = q[k] * a + q[j] * b + p[k] * c + p[j] * d;
            ++j;
        }
    }

    const Index length_, size_;
    pocketfft::detail::rfftp<R> fft_;
    std::vector<R> cos_, sin_, filter_re_, filter_im_;
};

}  // namespace rnla::RNLA_ISA
