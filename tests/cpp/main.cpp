// Usage: rnla_tests [part of a test's file name or name] [instruction set]
#include <iostream>
#include <vector>

#include "check.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

const InstructionSet& emulated32_kernels();
const InstructionSet& emulated64_kernels();

namespace test {

std::string current_case;

struct Test {
    std::string name;
    void (*body)();
};

static std::vector<Test>& tests() {
    static std::vector<Test> registered;
    return registered;
}

bool register_test(const char* file, const std::string& name, void (*body)()) {
    const std::string path = file;
    tests().push_back({path.substr(path.rfind('/') + 1) + ": " + name, body});
    return true;
}

void fail(const char* file, int line, const std::string& what) {
    throw std::logic_error(std::string(file) + ":" + std::to_string(line) + ": " + what);
}

}  // namespace test
}  // namespace rnla

int main(int argc, char** argv) {
    using namespace rnla;
    std::vector<const InstructionSet*> sets = available_instruction_sets();
    sets.insert(sets.end(), {&emulated32_kernels(), &emulated64_kernels()});
    int run = 0, failed = 0;
    for (const InstructionSet* set : sets) {
        if (argc > 2 && std::string(argv[2]) != set->name) continue;
        use_instruction_set(*set);
        for (const auto& [name, body] : test::tests()) {
            if (argc > 1 && name.find(argv[1]) == std::string::npos) continue;
            tuning = {};
            test::current_case.clear();
            ++run;
            try {
                body();
            } catch (const std::exception& error) {
                ++failed;
                std::cout << "FAILED " << name << " on " << set->name << ", case "
                          << test::current_case << "\n  " << error.what() << std::endl;
            }
        }
    }
    std::cout << run - failed << " of " << run << " passed\n";
    return failed > 0 || run == 0;
}
