// A minimal test framework.
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

#include "rnla/core/scalar.hpp"

namespace rnla::test {

bool register_test(const char* file, const std::string& name, void (*body)());

[[noreturn]] void fail(const char* file, int line, const std::string& what);

// Names the case in hand, for the message if a check fails.
template <class... Parts> void describe(const Parts&... parts) {
    extern std::string current_case;
    current_case.clear();
    ((current_case += std::to_string(parts) + " "), ...);
}

inline void check_at_most(double value, double limit, const char* text, const char* file,
                          int line) {
    if (value <= limit) return;
    std::ostringstream message;
    message << text << " is " << value << ", over " << limit;
    fail(file, line, message.str());
}

template <class Error, class Body> bool throws(const Body& body) {
    try {
        body();
    } catch (const Error&) {
        return true;
    }
    return false;
}

}  // namespace rnla::test

#define CHECK(condition) ((condition) ? void() : fail(__FILE__, __LINE__, #condition))
#define CHECK_AT_MOST(value, limit) check_at_most(value, limit, #value, __FILE__, __LINE__)

// Every test runs once for each build of the kernels.
#define TEST(name)                                                              \
    static void name();                                                         \
    static const bool name##_registered = register_test(__FILE__, #name, name); \
    static void name()

// And this kind for each scalar type T.
#define TYPED_TEST(name)                                                               \
    template <class T> static void name();                                             \
    static const bool name##_registered =                                              \
        register_test(__FILE__, #name "<float>", name<float>) &&                       \
        register_test(__FILE__, #name "<double>", name<double>) &&                     \
        register_test(__FILE__, #name "<complex float>", name<std::complex<float>>) && \
        register_test(__FILE__, #name "<complex double>", name<std::complex<double>>); \
    template <class T> static void name()
