// Chooses the instruction set.
#include <cstdlib>
#include <stdexcept>

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/cpu_features.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

const InstructionSet& baseline_kernels();
const InstructionSet& avx2_kernels();
const InstructionSet& avx512_kernels();

namespace {

const InstructionSet* chosen_by_test = nullptr;

const InstructionSet* named_by_user() {
    const auto available = available_instruction_sets();
    const char* wanted = std::getenv("RNLA_ISA");
    if (!wanted || !*wanted) return nullptr;
    std::string names;
    for (const InstructionSet* set : available) {
        if (set->name == std::string(wanted)) return set;
        names += (names.empty() ? "" : ", ") + std::string(set->name);
    }
    throw std::invalid_argument("RNLA_ISA=" + std::string(wanted) +
                                " is not an instruction set that this CPU runs; choose from " +
                                names);
}

const InstructionSet& narrower(const InstructionSet& set) {
#ifdef RNLA_HAS_AVX512
    // Even asking for a set runs its instructions, so the CPU is checked first.
    if (cpu_features().avx512 && &set == &avx512_kernels()) return avx2_kernels();
#endif
    return set;
}

}  // namespace

std::vector<const InstructionSet*> available_instruction_sets() {
    std::vector<const InstructionSet*> sets;
#ifdef RNLA_HAS_BASELINE
    sets.push_back(&baseline_kernels());
#endif
#ifdef RNLA_HAS_AVX2
    if (cpu_features().avx2) sets.push_back(&avx2_kernels());
#endif
#ifdef RNLA_HAS_AVX512
    if (cpu_features().avx512) sets.push_back(&avx512_kernels());
#endif
    return sets;
}

const InstructionSet& instruction_set() {
    static const InstructionSet* const named = named_by_user();
    static const InstructionSet &widest = *available_instruction_sets().back(),
                                &narrow = narrower(widest);
    if (chosen_by_test) return *chosen_by_test;
    if (named) return *named;
    return ProblemScope::entries() <= tuning.small_problem ? narrow : widest;
}

const InstructionSet& narrow_instruction_set() { return narrower(instruction_set()); }

const InstructionSet& integer_instruction_set() {
    return cpu_features().vnni ? instruction_set() : narrow_instruction_set();
}

void use_instruction_set(const InstructionSet& set) { chosen_by_test = &set; }

}  // namespace rnla
