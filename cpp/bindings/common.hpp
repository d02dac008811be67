#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <span>
#include <tuple>
#include <vector>

namespace stationary::bindings {

namespace py = pybind11;

template <typename T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T, int Flags>
std::span<const T> view(const py::array_t<T, Flags>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <typename T, int Flags>
std::span<T> mutable_view(py::array_t<T, Flags>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

// An array that takes the values over.
template <typename T>
py::array_t<T> to_array(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
  const std::vector<T>& kept = *owned.release();
  return py::array_t<T>(kept.size(), kept.data(), owner);
}

// An array with the values of an Eigen vector.
template <typename Column>
py::array_t<typename Column::Scalar> copy_of(const Column& column) {
  return py::array_t<typename Column::Scalar>(column.size(), column.data());
}

// Builds one struct from each tuple of its fields.
template <typename Struct, typename... Fields>
std::vector<Struct> structs(const py::handle& rows) {
  std::vector<Struct> result;
  for (const auto& row : rows.cast<std::vector<std::tuple<Fields...>>>()) {
    result.push_back(std::apply([](const auto&... fields) { return Struct{fields...}; }, row));
  }
  return result;
}

template <typename Kernel>
auto without_gil(const Kernel& kernel) {
  py::gil_scoped_release released;
  return kernel();
}

// The Poll for kernels that run without the GIL: raises KeyboardInterrupt after Ctrl-C.
inline void check_signals() {
  py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void register_propagate(py::module_ module);
void register_reactions(py::module_ module);
void register_traders(py::module_ module);
void register_represent(py::module_ module);
void register_krylov(py::module_ module);
void register_coarse(py::module_ module);
void register_pde(py::module_ module);
void register_walkers(py::module_ module);

}  // namespace stationary::bindings
