// The pruned DCT of dct.hpp, with one sequence in each lane.
#pragma once

#include "rnla/kernels/isa/real_fft.hpp"

namespace rnla::RNLA_ISA {

template <class R> class SegmentedDct final : public LineProjector<R> {
  public:
    explicit SegmentedDct(const DctTables<R>& tables)
        : tables_(tables), fft_(tables.segment),
          all_outputs_(tables.outputs + (tables.probes.empty() ? 0 : dct_probes)) {}

    void project(Lines<const R> in, Lines<R> out, Index first, Index count) const override {
        const bool adjacent = in.line_stride == in.interleave;
        const Index whole = adjacent ? count / width<R> * width<R> : 0;
        if (whole > 0) project_adjacent(in, out, first, whole / width<R>);
        if (whole < count) project_apart(in, out, first + whole, count - whole);
    }

  private:
    static Vec<R>* vectors(const Memory& memory) { return static_cast<Vec<R>*>(memory.get()); }

    void add_probes(const Vec<R>* segment, Index index, Vec<R>* sums) const {
        constexpr Index chains = 4;  // independent sums hide the latency of the additions
        const Index length = tables_.segment;
        const R* weights = tables_.probes.data() + index * length * dct_probes;
        Vec<R> parts[chains][dct_probes] = {};
        const auto add = [&](Index chain, Index j) {
            RNLA_UNROLL for (Index p = 0; p < dct_probes; ++p) parts[chain][p] +=
                weights[j * dct_probes + p] * segment[j];
        };
        Index j = 0;
        for (; j + chains <= length; j += chains) {
            RNLA_UNROLL for (Index chain = 0; chain < chains; ++chain) add(chain, j + chain);
        }
        for (; j < length; ++j) add(0, j);
        RNLA_UNROLL for (Index p = 0; p < dct_probes; ++p) sums[p] +=
            (parts[0][p] + parts[1][p]) + (parts[2][p] + parts[3][p]);
    }

    // Transforms segment `index` in place, and adds its part of each output to `sums`.
    void add_segment(Vec<R>* segment, Index index, Vec<R>* sums) const {
        const Index outputs = tables_.outputs;
        if (all_outputs_ > outputs) add_probes(segment, index, sums + outputs);
        fft_.forward(segment);
        const Index* bins = tables_.bins.data();
        const R* weights = tables_.weights.data() + 2 * index * outputs;
        for (Index f = 0; f < outputs; ++f)
            sums[f] += weights[2 * f] * segment[bins[2 * f]] +
                       weights[2 * f + 1] * segment[bins[2 * f + 1]];
    }

    void write(const Vec<R>* sums, Lines<R> out, Index first, Index count) const {
        for (Index lane = 0; lane < count; ++lane) {
            R* line = out.start(first + lane);
            for (Index f = 0; f < all_outputs_; ++f) line[f * out.step] = sums[f][lane];
        }
    }

    // Neighbouring sequences are neighbours in memory: each segment is fetched for all of them.
    void project_adjacent(Lines<const R> in, Lines<R> out, Index first, Index groups) const {
        const Index segment = tables_.segment, outputs = all_outputs_;
        const Index pitch = segment + 2;  // not a power of two, to spread over the cache's sets
        const Memory memory = allocate(std::size_t(groups * (pitch + outputs)), sizeof(Vec<R>));
        Vec<R>*segments = vectors(memory), *sums = segments + groups * pitch;
        for (Index f = 0; f < groups * outputs; ++f) sums[f] = Vec<R>{};
        const R* lines = in.start(first);
        const Index* source = tables_.source.data();
        const Index slots = tables_.segments * segment;
        constexpr Index lookahead = 8;
        for (Index s = 0; s < tables_.segments; ++s) {
            for (Index j = 0; j < segment; ++j) {
                const Index slot = s * segment + j, input = source[slot];
                const R sign = input < 0 ? R(0) : tables_.sign[input];
                const R* from = lines + std::max<Index>(input, 0) * in.step;
                const R* later =
                    lines +
                    std::max<Index>(source[std::min(slot + lookahead, slots - 1)], 0) * in.step;
                for (Index g = 0; g < groups; ++g) {
                    __builtin_prefetch(later + g * width<R>);
                    segments[g * pitch + j] = sign * load(from + g * width<R>);
                }
            }
            for (Index g = 0; g < groups; ++g)
                add_segment(segments + g * pitch, s, sums + g * outputs);
        }
        for (Index g = 0; g < groups; ++g)
            write(sums + g * outputs, out, first + g * width<R>, width<R>);
    }

    template <std::size_t... Lane>
    RNLA_INLINE void place(const R* const* lines, Index step, Vec<R>* slots,
                           std::index_sequence<Lane...>) const {
        const R* const from[] = {lines[Lane]...};
        const Index* slot = tables_.slot.data();
        const R* sign = tables_.sign.data();
        for (Index j = 0, length = tables_.length; j < length; ++j)
            slots[slot[j]] = sign[j] * Vec<R>{from[Lane][j * step]...};
    }

    // Each sequence is read from start to end, one vector's worth of them at a time.
    void project_apart(Lines<const R> in, Lines<R> out, Index first, Index count) const {
        const Index size = tables_.segments * tables_.segment;
        const Memory memory = allocate(std::size_t(size + all_outputs_), sizeof(Vec<R>));
        Vec<R>*slots = vectors(memory), *sums = slots + size;
        std::vector<Index> padding;
        for (Index j = 0; j < size; ++j)
            if (tables_.source[j] < 0) padding.push_back(j);
        for (Index done = 0; done < count; done += width<R>) {
            const Index live = std::min(width<R>, count - done);
            const R* lines[width<R>];
            for (Index lane = 0; lane < width<R>; ++lane)
                lines[lane] = in.start(first + done + std::min(lane, live - 1));
            for (const Index j : padding) slots[j] = Vec<R>{};
            place(lines, in.step, slots, std::make_index_sequence<width<R>>());
            for (Index f = 0; f < all_outputs_; ++f) sums[f] = Vec<R>{};
            for (Index s = 0; s < tables_.segments; ++s)
                add_segment(slots + s * tables_.segment, s, sums);
            write(sums, out, first + done, live);
        }
    }

    const DctTables<R>& tables_;
    RealFft<R> fft_;
    Index all_outputs_;
};

}  // namespace rnla::RNLA_ISA
