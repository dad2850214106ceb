// Usage: rnla_tests_<team> [part of a test's folder/file: name] [instruction set] [part to leave
// out]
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
    tests().push_back({path.substr(path.rfind('/', path.rfind('/') - 1) + 1) + ": " + name, body});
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
#ifdef RNLA_EMULATED32
    sets.push_back(&emulated32_kernels());
#endif
#ifdef RNLA_EMULATED64
    sets.push_back(&emulated64_kernels());
#endif
    int run = 0, failed = 0;
    for (const InstructionSet* set : sets) {
        if (argc > 2 && std::string(argv[2]) != set->name) continue;
        use_instruction_set(*set);
        for (const auto& [name, body] : test::tests()) {
            if (argc > 1 && name.find(argv[1]) == std::string::npos) continue;
            if (argc > 3 && name.find(argv[3]) != std::string::npos) continue;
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
    std::cout << run - failed << " passed, " << failed << " failed\n";
    return failed > 0 || run == 0;
}
