// Pickles whatever has fields(), so that it can travel between Dask's workers. This is no format
// for storage: both ends run the same build.
#pragma once

#include "bindings/panels.hpp"
#include "rnla/reductions/reduction.hpp"

namespace rnla::bindings {

template <class T> constexpr bool is_optional = false;
template <class T> constexpr bool is_optional<std::optional<T>> = true;
template <class T> constexpr bool is_list = false;
template <class T> constexpr bool is_list<std::vector<T>> = true;
template <class T>
constexpr bool is_numbers = std::is_same_v<T, Row> || std::is_same_v<T, std::vector<double>>;

template <class T> py::object state_of(T& value) {
    if constexpr (std::is_arithmetic_v<T>) return py::cast(value);
    else if constexpr (std::is_enum_v<T>) return py::int_(int(value));
    else if constexpr (std::is_same_v<T, Panel>)
        return value.is_empty() ? py::object(py::none()) : to_array(value);
    else if constexpr (is_optional<T>) return value ? state_of(*value) : py::none();
    else if constexpr (is_numbers<T>) return to_array<typename T::value_type>(value);
    else if constexpr (is_list<T>) {
        py::list parts;
        for (auto& part : value) parts.append(state_of(part));
        return py::object(std::move(parts));
    } else {
        return std::apply([](auto&... fields) { return py::make_tuple(state_of(fields)...); },
                          value.fields());
    }
}

// An array that has crossed the network may start anywhere in its message.
py::array aligned_copy(const py::handle& array);

template <class T> void set_state(T& value, const py::handle& state) {
    if constexpr (std::is_arithmetic_v<T>) value = state.cast<T>();
    else if constexpr (std::is_enum_v<T>) value = T(state.cast<int>());
    else if constexpr (std::is_same_v<T, Panel>) {
        if (!state.is_none())
            value =
                with_view(aligned_copy(state), [](auto a) { return Panel::owning(copy_of(a)); });
    } else if constexpr (is_optional<T>) {
        if (!state.is_none()) set_state(value.emplace(), state);
    } else if constexpr (is_numbers<T>) {
        const py::array_t<typename T::value_type, py::array::c_style | py::array::forcecast> array(
            aligned_copy(state));
        value.assign(array.data(), array.data() + array.size());
    } else if constexpr (is_list<T>) {
        for (const py::handle part : state) set_state(value.emplace_back(), part);
    } else {
        const auto parts = state.cast<py::tuple>();
        std::size_t i = 0;
        std::apply([&](auto&... fields) { (set_state(fields, parts[i++]), ...); }, value.fields());
    }
}

template <class T, class... Options> auto bind_plain(py::module_& module, const char* name) {
    return py::class_<T, std::shared_ptr<T>, Options...>(module, name, py::module_local())
        .def(py::pickle([](T& value) { return py::tuple(state_of(value)); },
                        [](const py::tuple& state) {
                            T value;
                            set_state(value, state);
                            return value;
                        }));
}

// Python may copy an empty one, add to it, close it, and merge it into another.
template <class R> auto bind_reduction(py::module_& module, const char* name) {
    return bind_plain<R, Reduction>(module, name)
        .def("__copy__", [](const R& empty) { return empty; })
        .def(
            "merge",
            [](R& sums, const R& other) { compute(1 << 16, 1 << 16, [&] { sums.merge(other); }); },
            "other"_a);
}

}  // namespace rnla::bindings
