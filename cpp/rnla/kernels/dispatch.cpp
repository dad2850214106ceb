// Chooses the instruction set.
#include <cstdlib>
#include <stdexcept>

#include "rnla/kernels/kernels.hpp"

namespace rnla {

const InstructionSet& baseline_kernels();
const InstructionSet& avx2_kernels();
const InstructionSet& avx512_kernels();

namespace {

const InstructionSet* chosen_by_test = nullptr;

const InstructionSet& choose() {
    const auto available = available_instruction_sets();
    const char* wanted = std::getenv("RNLA_ISA");
    if (!wanted || !*wanted) return *available.back();
    std::string names;
    for (const InstructionSet* set : available) {
        if (set->name == std::string(wanted)) return *set;
        names += (names.empty() ? "" : ", ") + std::string(set->name);
    }
    throw std::invalid_argument("RNLA_ISA=" + std::string(wanted) +
                                " is not an instruction set that this CPU runs; choose from " +
                                names);
}

}  // namespace

std::vector<const InstructionSet*> available_instruction_sets() {
    std::vector<const InstructionSet*> sets{&baseline_kernels()};
#ifdef RNLA_X86_KERNELS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        sets.push_back(&avx2_kernels());
        if (__builtin_cpu_supports("avx512f")) sets.push_back(&avx512_kernels());
    }
#endif
    return sets;
}

const InstructionSet& instruction_set() {
    static const InstructionSet& chosen = choose();
    return chosen_by_test ? *chosen_by_test : chosen;
}

const InstructionSet& narrow_instruction_set() {
#ifdef RNLA_X86_KERNELS
    if (&instruction_set() == &avx512_kernels()) return avx2_kernels();
#endif
    return instruction_set();
}

void use_instruction_set(const InstructionSet& set) { chosen_by_test = &set; }

}  // namespace rnla
