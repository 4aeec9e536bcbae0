// Matrix operations on the hot path, built on the kernels. The rest is left to Armadillo.
#ifndef IDFA_CORE_LINALG_H
#define IDFA_CORE_LINALG_H

#include "core/algebra/arma.h"
#include "core/algebra/kernels.h"
#include "core/algebra/threads.h"

namespace idfa {

inline View view(const arma::mat& m) { return {m.memptr(), m.n_rows, m.n_cols, m.n_rows}; }

// These return a b and a' b, and use several threads where the matrices are large.
arma::mat product(const View& a, const arma::mat& b, int threads,
                  const Kernels& kernels = fastest_kernels());
arma::mat crossprod(const View& a, const View& b, int threads,
                    const Kernels& kernels = fastest_kernels());

// Where the functions below use threads, they take the number from AmbientThreads.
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

// y += scale x, ignoring any further columns of x. Here and below, a pointer stands for a matrix
// with the shape of the other argument.
void add_scaled(arma::mat& y, double scale, const double* x);
inline void add_scaled(arma::mat& y, double scale, const arma::mat& x) {
  add_scaled(y, scale, x.memptr());
}

double inner(const arma::mat& a, const double* b);
inline double inner(const arma::mat& a, const arma::mat& b) { return inner(a, b.memptr()); }

// out = a - b
void subtract(const arma::mat& a, const arma::mat& b, double* out);

// Calls visit(j) for each column, and poll() now and then: even one pass over a p x p matrix can
// take a second.
template <typename Poller, typename Visit>
void for_each_column(const arma::mat& m, const Poller& poll, const Visit& visit) {
  for (arma::uword j = 0; j < m.n_cols; ++j) {
    if (j % 256 == 255) poll();
    visit(j);
  }
}

// Returns the largest absolute entry, ignoring NaN.
double largest(const arma::mat& m);

// Returns diag(scale) m.
arma::mat scale_rows(const arma::mat& m, const arma::vec& scale);
arma::mat scale_rows(arma::mat&& m, const arma::vec& scale);

// Returns the diagonal of a b'.
arma::vec row_products(const arma::mat& a, const arma::mat& b);

// Returns the diagonal of m' m.
arma::vec column_squares(const arma::mat& m);

// Returns the sum of log(x). Every x must be positive.
double sum_of_logs(const arma::vec& x);

// Overwrites symmetric `a` with its upper Cholesky factor U, a = U'U. Returns false unless every
// squared pivot exceeds `smallest_pivot`. Any `poll` is called now and then, and may throw.
bool cholesky(arma::mat& a, double smallest_pivot = 0.0, void (*poll)() = nullptr);

// Returns the inverse of an upper triangular matrix.
arma::mat invert_upper(const arma::mat& upper);

// Inverts a small symmetric matrix in place and returns log |det|. The first `positive` pivots must
// be positive and the rest negative; otherwise the result is NaN.
double invert_quasidefinite(arma::mat& a, arma::uword positive);

// Inverts a positive definite matrix of any size in place. Returns its log det, or NaN on failure.
double invert_definite(arma::mat& a);

struct Eigenpairs {
  arma::vec values;  // descending
  arma::mat vectors;
};

// Returns the `count` largest eigenvalues of a symmetric matrix, and their vectors. Both are empty
// if the matrix is not finite or LAPACK fails.
Eigenpairs leading_eigenpairs(arma::mat symmetric, arma::uword count);

// These copy borrowed memory, such as R's data, into a matrix: as it is, or transposed.
arma::mat copy_of(const View& block);
arma::mat transposed(const View& block);

// square_block() returns m[indices, indices], and add_to_block() adds scale * block to it.
using Indices = std::vector<arma::uword>;
arma::mat square_block(const arma::mat& m, const Indices& indices);
void add_to_block(arma::mat& m, const Indices& indices, double scale, const arma::mat& block);
// Returns the inverse of square_block(), which must be positive definite or empty.
arma::mat inverted_block(const arma::mat& m, const Indices& indices);
// Returns m[, indices].
arma::mat columns_of(const arma::mat& m, const Indices& indices);

}  // namespace idfa

#endif
