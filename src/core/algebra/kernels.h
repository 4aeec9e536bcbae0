// Vectorised building blocks for matrix products, chosen for the processor at run time.
// R's reference BLAS runs the skinny shapes of factor analysis far below what a core can do.
#ifndef IDFA_CORE_KERNELS_H
#define IDFA_CORE_KERNELS_H

#include <cstddef>
#include <vector>

namespace idfa {

// A column-major block of a matrix, in memory that the View does not own.
struct View {
  const double* data;
  std::size_t rows;
  std::size_t cols;
  std::size_t stride;
  // If set, center[j] is subtracted from column j as it is read, so data need no centred copy.
  // Only the left operand of a product, and that of scale_rows(), may have one.
  const double* center = nullptr;

  View row_block(std::size_t first, std::size_t count) const {
    return {data + first, count, cols, stride, center};
  }
  View column_block(std::size_t first, std::size_t count) const {
    return {data + first * stride, rows, count, stride, center ? center + first : nullptr};
  }
};

struct CenteredSums {
  double plain;
  double squares;
};

struct Kernels {
  const char* name;
  // out += a b
  void (*add_product)(const View& a, const View& b, double* out, std::size_t out_stride);
  // out += a' b
  void (*add_crossprod)(const View& a, const View& b, double* out, std::size_t out_stride);
  double (*dot)(const double* x, const double* y, std::size_t n);
  // Returns the weighted sums of x - center and of its squares.
  CenteredSums (*centered_sums)(const double* x, double center, const double* weights,
                                std::size_t n);
  // y += scale x
  void (*add_scaled)(double scale, const double* x, double* y, std::size_t n);
  // out += x y, element by element
  void (*add_elementwise)(const double* x, const double* y, double* out, std::size_t n);
  // out = x y, element by element; out may be x
  void (*multiply_elementwise)(const double* x, const double* y, double* out, std::size_t n);
  // out = x - y
  void (*subtract)(const double* x, const double* y, double* out, std::size_t n);
  // Returns the largest absolute entry that is not NaN, or 0 if there is none.
  double (*largest)(const double* x, std::size_t n);
  // out = diag(scale) a; out may be a
  void (*scale_rows)(const View& a, const double* scale, double* out, std::size_t out_stride);
  // out = the diagonal of a b'
  void (*row_products)(const View& a, const View& b, double* out);
  // Geomin's inner loop: with s = x x + delta, products *= s and x /= s, element by element
  void (*damp_loadings)(double* x, double delta, double* products, std::size_t n);
};

// Returns every set of kernels that this processor can run, fastest first. The last is portable.
std::vector<Kernels> supported_kernels();

// The set is chosen as the library loads, which spares each call a check for initialisation.
inline const Kernels kFastestKernels = supported_kernels().front();
inline const Kernels& fastest_kernels() { return kFastestKernels; }

}  // namespace idfa

#endif
