#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <span>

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

// The Poll for kernels that run without the GIL: raises KeyboardInterrupt after Ctrl-C.
inline void check_signals() {
  py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void register_propagate(py::module_ module);
void register_traders(py::module_ module);
void register_represent(py::module_ module);
void register_krylov(py::module_ module);
void register_pde(py::module_ module);

}  // namespace stationary::bindings
