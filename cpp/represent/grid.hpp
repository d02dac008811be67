#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

namespace stationary::represent {

inline constexpr int kMaxDim = 3;

// Finds the cells of an axis. A loop that holds its own copy keeps it in registers.
struct Finder {
  double wrap(double y) const {
    if (!periodic || (y >= front && y <= back)) [[likely]]
      return y;
    return y - (back - front) * std::floor((y - front) / (back - front));
  }

  // Cells are open below and closed above, as a distribution function counts. NaN lands in cell 0.
  std::size_t cell(double y) const {
    const double bin = std::min(std::max(0.0, (y - front) * bins_per_length), last_bin);
    std::size_t index = first_cell[static_cast<std::int64_t>(bin)];
    index += y > upper[index];
    while (y > upper[index]) [[unlikely]]
      ++index;
    return index;
  }

  // The position in a cell: -1/2 at its lower edge and 1/2 at its upper one.
  double offset(double y, std::size_t index) const {
    return (y - edges[index]) * inverse_width[index] - 0.5;
  }

  const double *edges, *upper, *inverse_width;
  const std::int32_t* first_cell;
  double front, back, bins_per_length, last_bin;
  int size;
  bool periodic;
};

// The cells along one coordinate. The two outer cells also take whatever lies beyond them.
class Axis {
 public:
  Axis(std::vector<double> edges, bool periodic);

  int size() const { return static_cast<int>(edges_.size()) - 1; }
  bool periodic() const { return periodic_; }
  double edge(int index) const { return edges_[index]; }
  double width(int cell) const { return edges_[cell + 1] - edges_[cell]; }

  Finder finder() const {
    return {edges_.data(),  upper_.data(), inverse_width_.data(), first_cell_.data(),
            edges_.front(), edges_.back(), bins_per_length_,      last_bin_,
            size(),         periodic_};
  }

 private:
  std::vector<double> edges_, upper_, inverse_width_;
  std::vector<std::int32_t> first_cell_;  // for each of many even bins, to spare a search
  double bins_per_length_, last_bin_;
  bool periodic_;
};

// A tensor grid in the coordinates y = mix * x. Cells are numbered in row-major order.
class Grid {
 public:
  // `mix` and its inverse `unmix` are row-major.
  Grid(std::vector<Axis> axes, std::span<const double> mix, std::span<const double> unmix);

  int dim() const { return static_cast<int>(axes_.size()); }
  std::size_t size() const { return size_; }
  bool sheared() const { return sheared_; }
  const Axis& axis(int index) const { return axes_[index]; }

  template <int Dim>
  std::array<Finder, Dim> finders() const {
    std::array<Finder, Dim> each;
    for (int a = 0; a < Dim; ++a) each[a] = axes_[a].finder();
    return each;
  }

  template <int Dim>
  std::array<double, Dim> to_grid(const double* x) const {
    return transform<Dim>(mix_, x);
  }
  template <int Dim>
  std::array<double, Dim> from_grid(const double* y) const {
    return transform<Dim>(unmix_, y);
  }

  // Calls body with the dimension as a compile-time constant.
  template <typename Body>
  void with_dim(const Body& body) const {
    if (dim() == 1) return body(std::integral_constant<int, 1>());
    if (dim() == 2) return body(std::integral_constant<int, 2>());
    return body(std::integral_constant<int, 3>());
  }

 private:
  using Matrix = std::array<double, kMaxDim * kMaxDim>;

  template <int Dim>
  std::array<double, Dim> transform(const Matrix& matrix, const double* in) const {
    std::array<double, Dim> out;
    for (int a = 0; a < Dim; ++a) out[a] = in[a];
    if (Dim == 1 || !sheared_) return out;
    for (int a = 0; a < Dim; ++a) {
      out[a] = 0;
      for (int b = 0; b < Dim; ++b) out[a] += matrix[a * Dim + b] * in[b];
    }
    return out;
  }

  std::vector<Axis> axes_;
  Matrix mix_{}, unmix_{};
  std::size_t size_ = 1;
  bool sheared_ = false;
};

}  // namespace stationary::represent
