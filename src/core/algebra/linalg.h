// Matrix operations on the hot path, built on the kernels. The rest is left to Armadillo.
#ifndef IDFA_CORE_LINALG_H
#define IDFA_CORE_LINALG_H

#include "core/algebra/arma.h"
#include "core/algebra/kernels.h"
#include "core/algebra/threads.h"

namespace idfa {

inline View view(const arma::mat& m) { return {m.memptr(), m.n_rows, m.n_cols, m.n_rows}; }

// a b and a' b, on several threads where they are large.
arma::mat product(const View& a, const arma::mat& b, int threads,
                  const Kernels& kernels = fastest_kernels());
arma::mat crossprod(const View& a, const View& b, int threads,
                    const Kernels& kernels = fastest_kernels());

// The rest take the AmbientThreads.
inline arma::mat product(const arma::mat& a, const arma::mat& b) {
  return product(view(a), b, AmbientThreads::count());
}
inline arma::mat crossprod(const arma::mat& a, const arma::mat& b) {
  return crossprod(view(a), view(b), AmbientThreads::count());
}

// out += a b
void add_product(double* out, const View& a, const View& b);
inline void add_product(arma::mat& out, const arma::mat& a, const arma::mat& b) {
  add_product(out.memptr(), view(a), view(b));
}

// y += scale x, where any further columns of x are left out. A pointer has the shape of the other.
void add_scaled(arma::mat& y, double scale, const double* x);
inline void add_scaled(arma::mat& y, double scale, const arma::mat& x) {
  add_scaled(y, scale, x.memptr());
}

double inner(const arma::mat& a, const double* b);
inline double inner(const arma::mat& a, const arma::mat& b) { return inner(a, b.memptr()); }

// out = a - b
void subtract(const arma::mat& a, const arma::mat& b, double* out);

// The largest absolute entry.
double largest(const arma::mat& m);

// diag(scale) m
arma::mat scale_rows(const arma::mat& m, const arma::vec& scale);
arma::mat scale_rows(arma::mat&& m, const arma::vec& scale);

// The diagonal of a b'.
arma::vec row_products(const arma::mat& a, const arma::mat& b);

// The diagonal of m' m.
arma::vec column_squares(const arma::mat& m);

// The sum of log(x) over positive x.
double sum_of_logs(const arma::vec& x);

// Overwrites symmetric `a` with the upper triangular U of a = U'U. False unless every squared pivot
// exceeds `smallest_pivot`. Any `poll` is called now and then, and may throw to stop the work.
bool cholesky(arma::mat& a, double smallest_pivot = 0.0, void (*poll)() = nullptr);

// The inverse of an upper triangular matrix.
arma::mat invert_upper(const arma::mat& upper);

// Inverts a small symmetric matrix in place and returns log |det|. The first `positive` pivots must
// be positive and the rest negative; otherwise the result is NaN.
double invert_quasidefinite(arma::mat& a, arma::uword positive);

// The same for a positive definite matrix of any size.
double invert_definite(arma::mat& a);

// A copy of a block, or of a matrix turned over, without Armadillo's templates for either.
arma::mat copy_of(const View& block);
arma::mat transposed(const View& block);

// The rows and columns `indices` of m, and the way back: those += scale block.
using Indices = std::vector<arma::uword>;
arma::mat square_block(const arma::mat& m, const Indices& indices);
void add_to_block(arma::mat& m, const Indices& indices, double scale, const arma::mat& block);

}  // namespace idfa

#endif
