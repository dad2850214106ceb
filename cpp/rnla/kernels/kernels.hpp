// The serial inner loops, compiled once for each instruction set (see isa/).
// The other headers of this folder block and thread them.
#pragma once

#include <complex>
#include <cstdint>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "rnla/kernels/stored.hpp"

namespace rnla {

// C = alpha·A·B + beta·C, where C is not read if beta is 0.
//
// A is read in place with any strides. B is real and comes in panels of Kernels::panel_width
// reals (or one narrower panel), stored by rows. For complex T each row of B is followed by the row
// that multiplies A's imaginary part, which lets one real kernel serve all four types.
template <class T> struct PanelProduct {
    ConstView<T> a;  // its conjugation flag is ignored: packing B takes care of it
    const Real<T>* b;
    Index b_row_stride, b_panel_stride;
    Real<T>* c;
    Index c_row_stride;
    Index width;  // reals in a row of C: whole vectors
    Real<T> alpha, beta;
};

// A chain of plane rotations of columns (j, j + 1), for j from `first`.
struct RotationChain {
    Index first, count;
};

// One small matrix in each lane of a vector of doubles. A complex entry is two such vectors. The
// arrays of vectors are aligned.
struct LaneJacobi {
    Index rows, cols;
    Index height;     // of a column: more than `rows` if an identity stands under the matrix
    double* columns;  // they become U over V, if there is that identity
    double* values;   // descending
    double* floors;   // a column that is no longer than its lane's counts as zero
    bool* unsettled;
    double cosine;  // under which columns count as orthogonal
    int sweeps;
};

// Compressed rows, with a structure that has been checked. Products need the indices in a row to
// be distinct.
template <class T> struct SparseRows {
    Index rows, cols;
    const T* values;
    const void* indices;
    const void* offsets;
    bool wide_indices;  // both arrays hold 64-bit integers, not 32-bit
    // If `values` is null, they are this row, which has no shift. Its fill goes by the rows or the
    // columns of the sparse matrix. See sparse.hpp.
    Converted<T> converted = {};

    // Calls visit(offsets, indices) with their true types.
    template <class Visit> auto with_structure(Visit visit) const {
        if (wide_indices)
            return visit(static_cast<const std::int64_t*>(offsets),
                         static_cast<const std::int64_t*>(indices));
        return visit(static_cast<const std::int32_t*>(offsets),
                     static_cast<const std::int32_t*>(indices));
    }
};

// Sparse values are converted about so many at a time.
constexpr Index converted_piece = 1536;

// What one reading of the rows of a matrix S does.
enum class Sweep {
    gather,   // S·in
    scatter,  // Sᴴ·in
    fused     // Sᴴ·(S·in)
};

// One sweep over rows [first, last) of a sparse S. A gather sets `out`, and the others add to it.
// All blocks are stored by rows of `width`
// scalars: whole vectors, at most four of them.
template <class T> struct SparsePass {
    Sweep kind;
    SparseRows<T> matrix;
    bool conjugated;  // use the conjugate of S
    Index first, last;
    const T* in;
    T* out;
    Index width;
    const Real<T>* row_weights = nullptr;  // the rows of S·in are times the squares of these
};

constexpr int band_vectors = 8;

// out += conj(S)·in, for compressed rows S and blocks with band_vectors vectors in a row.
template <class T> struct BandProduct {
    Index rows;
    const std::int32_t *offsets, *indices;
    const T *values, *in;
    T* out;
};

constexpr Index sweep_tile_rows = 12, sweep_tile_cols = 16;

// Adds to `out` a sweep over the real rows of factor·entries + addends. Blocks are stored by rows
// of one vector. One that has a row for each column is padded with zeros to whole tiles.
template <class R> struct DenseSweep {
    Sweep kind;
    Index rows, cols, row_stride;
    const void *entries, *addends;
    const void* fills;  // null, or beside each addend what a gap becomes in the end
    EntryType type;     // of the entries. Those two have its scalar type, whatever R is
    bool adds_by_row;   // otherwise there is an addend for each column
    double factor;      // a power of two
    double mark;        // as in StoredView
    const R* in;
    R* out;
    R* tiles;              // room for those of one row of tiles, and one more
    const R* row_weights;  // null, or as in SparsePass
};

// Adds to four sums for each real of a row. With d for an entry less its shift, and w for its
// weight, they are of w·d, of w·d², of w·|d|, and with `skips_gaps` of w where d is not NaN.
template <class R> struct RowDifferences {
    const R* entries;
    Index rows, length, stride;
    const double* shifts;
    const double* weights;  // null, or for each row, or laid out as the entries are
    bool weighs_entries, skips_gaps;
    double* sums;
    Index sum_stride;
};

// The symmetric product takes complex columns as pairs of real ones, in strips of a cache line.
template <class R> constexpr Index strip_width = 64 / sizeof(R);

constexpr Index packed_rows = 16;  // few enough that each is a stream from memory

// Writes A less its shifts, without any conjugation, to strips that are each stored by rows.
template <class T> struct StripPacking {
    ConstView<T> a;
    const T* row_shifts;           // if these are given, they alone count
    const Real<T>* column_shifts;  // padded to whole strips, as the sums are
    Real<T>* strips;
    Index strip_stride;
    Real<T>* sums;               // each column's is added to these
    const Real<T>* row_weights;  // null, or what to multiply the differences by
};

// Two rows of integers of 16 bits, in the halves of a word. Those that are packed are under 2^10 in
// size, so that the sums of a panel fit 32 bits.
using RowPair = std::int32_t;
template <class Packed> constexpr Index rows_in = std::is_same_v<Packed, RowPair> ? 2 : 1;

// Adds a block of PᵀP to C, which is stored by rows and padded to whole strips. The block starts at
// a strip. What lies under the diagonal may be left out.
template <class Packed, class R> struct GramBlock {
    const Packed* strips;  // of P
    Index strip_stride, depth;
    Index top, bottom, left, right;
    R* c;
    Index c_stride;
};

// Some rows of a factor that is stored by rows of whole vectors.
template <class R> struct ChosenRows {
    const R* factor;
    Index length;  // of a row
    const Index* indices;
    Index count;
};

// residuals = values - rows·x, and gradient += rowsᵀ·residuals unless it is null.
template <class R> struct Regression {
    ChosenRows<R> rows;
    const R *values, *x;
    R *residuals, *gradient;
    Index reach;  // of the indices, which may go on past these rows: later ones are prefetched
};

// What dct.hpp works out for the kernel: see there.
template <class R> struct DctTables {
    Index length, segment, segments, outputs;
    std::vector<Index> slot;    // for each input, where it goes among segments × segment slots
    std::vector<Index> source;  // for each slot, its input, or -1 for padding
    std::vector<R> sign;        // for each input
    std::vector<Index> bins;    // for each output, the two half-complex entries that it reads
    std::vector<R> weights;     // for each segment and output, the weights of those two entries
    std::vector<R> probes;      // for each slot, its weights in dct_probes further outputs, if any
};

constexpr Index dct_probes = 2;

// Real sequences side by side. Sequence l starts at (l / interleave)·line_stride + l % interleave,
// so that the parts of complex rows count as sequences of their own.
template <class R> struct Lines {
    R* data;
    Index line_stride, step, interleave;

    R* start(Index line) const {
        return data + line / interleave * line_stride + line % interleave;
    }
};

template <class R> struct LineProjector {
    virtual ~LineProjector() = default;
    virtual void project(Lines<const R> in, Lines<R> out, Index first, Index count) const = 0;
};

template <class T> struct Kernels {
    using R = Real<T>;

    Index lanes;        // reals in a vector
    Index panel_width;  // reals in a row of a panel of B

    virtual void multiply(const PanelProduct<T>& product) const = 0;

    // These take column-major matrices and contiguous vectors.
    // y = Aᴴ x
    virtual void dots(ConstView<T> a, const T* x, T* y) const = 0;
    // y += A x
    virtual void combine(ConstView<T> a, const T* x, T* y) const = 0;
    // Both at once: y += A x and z = Aᴴ w
    virtual void combine_and_dots(ConstView<T> a, const T* x, T* y, const T* w, T* z) const = 0;
    // A -= X Yᴴ, where X and Y have one or two columns
    virtual void subtract_outer(View<T> a, ConstView<T> x, ConstView<T> y) const = 0;

    // Σ |factor·x|², to a few eps at any length
    virtual double sum_squares(const T* x, Index length, R factor) const = 0;
    virtual void add_differences(const RowDifferences<R>& rows) const = 0;
    // For real entries in contiguous rows. Those of `out` are `stride` apart.
    virtual void convert(const Converted<R>& rows, R* out, Index stride) const = 0;
    // Lists the positions of NaN, and counts them. There must be room for one more than `length`.
    virtual Index find_gaps(const T* x, Index length, Index* positions) const = 0;
    // y = factor·x, in place or not
    virtual void scale(const T* x, T* y, Index length, R factor) const = 0;

    // (x, y) = (x - s'·(y + t·x), y + s·(x - t'·y)), where ' conjugates.
    // With s = sin θ·phase and t = tan(θ/2)·phase this is a plane rotation.
    virtual void rotate(T* x, T* y, Index length, T s, T t) const = 0;
    // Applies chains to a strip of 4 vectors a column. `angles` holds their (cos, sin) pairs.
    virtual void rotate_strip(R* strip, const std::vector<RotationChain>& chains,
                              const R* angles) const = 0;

    virtual void rotate_lanes(const LaneJacobi& job) const = 0;

    virtual void sweep(const SparsePass<T>& pass) const = 0;
    virtual void sweep(const DenseSweep<R>& pass) const = 0;

    virtual void add_band(const BandProduct<T>& product) const = 0;
    virtual void pack(const StripPacking<T>& packing) const = 0;
    virtual void add_gram(const GramBlock<R, R>& block) const = 0;
    // Only of integer_kernels().
    virtual void add_gram(const GramBlock<RowPair, R>& block) const = 0;

    // Returns the sum of the squares of the residuals.
    virtual double residuals(const Regression<R>& regression) const = 0;
    // Copies the rows to strips, for add_gram.
    virtual void gather(const ChosenRows<R>& rows, R* strips, Index strip_stride) const = 0;
    // x = A⁻¹·b, from the upper triangle of a positive definite [A, b], which is stored by rows of
    // whole vectors and is overwritten. An unknown with no positive pivot is 0.
    virtual void solve(R* augmented, Index stride, Index order, R* x) const = 0;

    // `tables` must outlive the result.
    virtual std::unique_ptr<LineProjector<R>> projector(const DctTables<R>& tables) const = 0;

  protected:
    Kernels(Index vector_lanes, Index panel_vectors)
        : lanes(vector_lanes), panel_width(vector_lanes * panel_vectors) {}
    ~Kernels() = default;
};

struct InstructionSet {
    const char* name;
    std::tuple<const Kernels<float>*, const Kernels<double>*, const Kernels<std::complex<float>>*,
               const Kernels<std::complex<double>>*>
        kernels;
};

// Those that this build has and this CPU runs, narrowest first.
std::vector<const InstructionSet*> available_instruction_sets();

// The one that RNLA_ISA names, which throws if it is not available. Otherwise the widest, or for a
// small problem the narrow one.
const InstructionSet& instruction_set();

// AVX2 in place of AVX-512. Otherwise instruction_set().
const InstructionSet& narrow_instruction_set();

// The same, unless the CPU has VNNI, which is how the AVX-512 kernels multiply integers.
const InstructionSet& integer_instruction_set();

// For tests. Not thread-safe.
void use_instruction_set(const InstructionSet& set);

template <class T> const Kernels<T>& kernels() {
    return *std::get<const Kernels<T>*>(instruction_set().kernels);
}

template <class T> const Kernels<T>& integer_kernels() {
    return *std::get<const Kernels<T>*>(integer_instruction_set().kernels);
}

// Scalars of type T in a vector.
template <class T> Index vector_width() { return kernels<T>().lanes / parts<T>; }

// The narrowest block that fills a vector of kernels_for().
template <class T> Index narrow_width() {
    return std::get<const Kernels<T>*>(narrow_instruction_set().kernels)->lanes / parts<T>;
}

// The kernels for a block of this many columns. Padding it would waste cache.
template <class T> const Kernels<T>& kernels_for(Index cols) {
    const InstructionSet& set =
        cols <= narrow_width<T>() ? narrow_instruction_set() : instruction_set();
    return *std::get<const Kernels<T>*>(set.kernels);
}

// The columns of such a block, padded to whole vectors.
template <class T> Index padded_width(Index cols) {
    return round_up(cols, kernels_for<T>(cols).lanes / parts<T>);
}

}  // namespace rnla
