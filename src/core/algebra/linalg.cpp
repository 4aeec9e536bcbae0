#include "core/algebra/linalg.h"

// Armadillo has no interface to this routine, which finds just some of the eigenvectors. Fortran
// takes the lengths of the three strings last.
extern "C" void F77_NAME(dsyevr)(const char* job, const char* range, const char* triangle,
                                 const int* n, double* a, const int* a_stride, const double* lowest,
                                 const double* highest, const int* first, const int* last,
                                 const double* tolerance, int* found, double* values,
                                 double* vectors, const int* vectors_stride, int* support,
                                 double* work, const int* work_size, int* int_work,
                                 const int* int_work_size, int* failure, std::size_t, std::size_t,
                                 std::size_t);

namespace idfa {
namespace {

// A piece of work is worth a thread if it has kWorthwhile multiplications. An element-wise
// operation waits for memory, so each of its entries counts as kPerEntry multiplications.
constexpr std::size_t kWorthwhile = 400000;
constexpr std::size_t kPerEntry = 12;
constexpr std::size_t kMostPieces = 16;
// A product with fewer columns waits for memory, and takes as long as with this many.
constexpr std::size_t kLeastWidth = 4;

// One dimension of a matrix, cut into pieces of equal size for the threads.
class Pieces {
 public:
  Pieces(std::size_t length, std::size_t multiplications) : length_(length), size_(length) {
    constexpr std::size_t alignment = 32;
    if (multiplications < 2 * kWorthwhile) return;
    const std::size_t wanted = std::min(multiplications / kWorthwhile, kMostPieces) / 2 * 2;
    size_ = (length / wanted / alignment + 1) * alignment;
    count_ = blocks_of(size_, length);
  }
  std::size_t count() const { return count_; }
  std::size_t first(std::size_t piece) const { return piece * size_; }
  std::size_t size(std::size_t piece) const { return std::min(size_, length_ - first(piece)); }

  // Calls work(first, size) for each piece.
  template <typename Work>
  void each(int threads, const Work& work) const {
    if (count_ == 1) return work(std::size_t{0}, length_);
    parallel_for(count_, threads, [&](std::size_t i) { work(first(i), size(i)); });
  }

 private:
  std::size_t length_;
  std::size_t size_;
  std::size_t count_ = 1;
};

Pieces entry_pieces(const arma::mat& m) { return {m.n_elem, kPerEntry * m.n_elem}; }
Pieces row_pieces(const arma::mat& m) { return {m.n_rows, kPerEntry * m.n_elem}; }

void write_scaled_rows(const arma::mat& m, const arma::vec& scale, arma::mat& out) {
  row_pieces(m).each(AmbientThreads::count(), [&](std::size_t first, std::size_t size) {
    fastest_kernels().scale_rows(view(m).row_block(first, size), scale.memptr() + first,
                                 out.memptr() + first, out.n_rows);
  });
}

void clear_rows(arma::mat& m, std::size_t first, std::size_t size) {
  if (size == m.n_rows) return static_cast<void>(m.zeros());
  for (arma::uword j = 0; j < m.n_cols; ++j) std::fill_n(m.colptr(j) + first, size, 0.0);
}

// Sets `out` to the sum of the pieces' results, in a fixed order. add_piece(first, size, memory)
// adds one piece's result to zeroed memory.
template <typename AddPiece>
void sum_pieces(arma::mat& out, const Pieces& pieces, int threads, const AddPiece& add_piece) {
  arma::mat partial(out.n_elem, pieces.count(), arma::fill::zeros);
  parallel_for(pieces.count(), threads, [&](std::size_t i) {
    add_piece(pieces.first(i), pieces.size(i), partial.colptr(i));
  });
  out.zeros();
  for (std::size_t i = 0; i < pieces.count(); ++i) {
    fastest_kernels().add_scaled(1.0, partial.colptr(i), out.memptr(), out.n_elem);
  }
}

}  // namespace

arma::mat product(const View& a, const arma::mat& b, int threads, const Kernels& kernels) {
  arma::mat out(a.rows, b.n_cols, arma::fill::none);
  const Pieces pieces(std::max(a.rows, a.cols), a.rows * b.n_elem);
  if (pieces.count() > 1 && a.rows < a.cols) {
    sum_pieces(out, pieces, threads, [&](std::size_t first, std::size_t size, double* to) {
      kernels.add_product(a.column_block(first, size), view(b).row_block(first, size), to,
                          out.n_rows);
    });
    return out;
  }
  Pieces(a.rows, a.rows * b.n_elem).each(threads, [&](std::size_t first, std::size_t size) {
    clear_rows(out, first, size);
    kernels.add_product(a.row_block(first, size), view(b), out.memptr() + first, out.n_rows);
  });
  return out;
}

arma::mat crossprod(const View& a, const View& b, int threads, const Kernels& kernels) {
  arma::mat out(a.cols, b.cols, arma::fill::none);
  const std::size_t work = a.rows * a.cols * std::max(b.cols, kLeastWidth);
  const Pieces rows(a.rows, work);
  if (rows.count() > 1 && a.rows > kMostPieces * a.cols) {
    sum_pieces(out, rows, threads, [&](std::size_t first, std::size_t size, double* to) {
      kernels.add_crossprod(a.row_block(first, size), b.row_block(first, size), to, out.n_rows);
    });
    return out;
  }
  Pieces(a.cols, work).each(threads, [&](std::size_t first, std::size_t size) {
    clear_rows(out, first, size);
    kernels.add_crossprod(a.column_block(first, size), b, out.memptr() + first, out.n_rows);
  });
  return out;
}

void add_product(double* out, const View& a, const View& b) {
  Pieces(a.rows, a.rows * a.cols * std::max(b.cols, kLeastWidth))
      .each(AmbientThreads::count(), [&](std::size_t first, std::size_t size) {
        fastest_kernels().add_product(a.row_block(first, size), b, out + first, a.rows);
      });
}

void add_scaled(arma::mat& y, double scale, const double* x) {
  entry_pieces(y).each(AmbientThreads::count(), [&](std::size_t first, std::size_t size) {
    fastest_kernels().add_scaled(scale, x + first, y.memptr() + first, size);
  });
}

double inner(const arma::mat& a, const double* b) {
  const auto dot = fastest_kernels().dot;
  const Pieces pieces = entry_pieces(a);
  if (pieces.count() == 1) return dot(a.memptr(), b, a.n_elem);
  arma::mat total(1, 1, arma::fill::none);
  sum_pieces(total, pieces, AmbientThreads::count(),
             [&](std::size_t first, std::size_t size, double* to) {
               *to = dot(a.memptr() + first, b + first, size);
             });
  return total[0];
}

void subtract(const arma::mat& a, const arma::mat& b, double* out) {
  entry_pieces(a).each(AmbientThreads::count(), [&](std::size_t first, std::size_t size) {
    fastest_kernels().subtract(a.memptr() + first, b.memptr() + first, out + first, size);
  });
}

double largest(const arma::mat& m) { return fastest_kernels().largest(m.memptr(), m.n_elem); }

arma::mat scale_rows(const arma::mat& m, const arma::vec& scale) {
  arma::mat out(m.n_rows, m.n_cols, arma::fill::none);
  write_scaled_rows(m, scale, out);
  return out;
}

arma::mat scale_rows(arma::mat&& m, const arma::vec& scale) {
  write_scaled_rows(m, scale, m);
  return std::move(m);
}

arma::vec row_products(const arma::mat& a, const arma::mat& b) {
  arma::vec out(a.n_rows, arma::fill::none);
  row_pieces(a).each(AmbientThreads::count(), [&](std::size_t first, std::size_t size) {
    fastest_kernels().row_products(view(a).row_block(first, size), view(b).row_block(first, size),
                                   out.memptr() + first);
  });
  return out;
}

arma::vec column_squares(const arma::mat& m) {
  arma::vec out(m.n_cols, arma::fill::none);
  for (arma::uword j = 0; j < m.n_cols; ++j) {
    out[j] = fastest_kernels().dot(m.colptr(j), m.colptr(j), m.n_rows);
  }
  return out;
}

double sum_of_logs(const arma::vec& x) {
  // One logarithm of a product of many entries is faster, and rounds less, than one for each.
  double total = 0.0;
  double running = 1.0;
  for (const double value : x) {
    running *= value;
    if (running < 1e-100 || running > 1e100) {
      total += std::log(running);
      running = 1.0;
    }
  }
  return total + std::log(running);
}

bool cholesky(arma::mat& a, double smallest_pivot, void (*poll)()) {
  constexpr arma::uword block = 12;
  constexpr arma::uword quick = 500;
  const arma::uword n = a.n_rows;
  for (arma::uword first = 0; first < n; first += block) {
    const arma::uword end = std::min(first + block, n);
    if (poll != nullptr && n > quick) poll();
    if (first > 0) {
      const View above = view(a).row_block(0, first).column_block(first, n - first);
      const arma::mat leading = a.submat(0, first, first - 1, end - 1);
      a.submat(first, first, end - 1, n - 1) -= crossprod(above, view(leading), 1).t();
    }
    for (arma::uword i = first; i < end; ++i) {
      double reciprocal = 0.0;
      for (arma::uword j = i; j < n; ++j) {
        double rest = a.at(i, j);
        for (arma::uword l = first; l < i; ++l) rest -= a.at(l, i) * a.at(l, j);
        if (j == i) {
          if (!(rest > smallest_pivot)) return false;
          reciprocal = 1.0 / std::sqrt(rest);
        }
        a.at(i, j) = rest * reciprocal;
      }
    }
  }
  a = arma::trimatu(a);
  return true;
}

arma::mat invert_upper(const arma::mat& upper) {
  arma::mat inverse(arma::size(upper), arma::fill::zeros);
  for (arma::uword j = 0; j < upper.n_cols; ++j) {
    const double reciprocal = 1.0 / upper.at(j, j);
    double* column = inverse.colptr(j);
    fastest_kernels().add_product(view(inverse).row_block(0, j).column_block(0, j),
                                  view(upper).row_block(0, j).column_block(j, 1), column, j);
    for (arma::uword i = 0; i < j; ++i) column[i] *= -reciprocal;
    column[j] = reciprocal;
  }
  return inverse;
}

double invert_quasidefinite(arma::mat& a, arma::uword positive) {
  const arma::uword n = a.n_rows;
  arma::vec pivots(n, arma::fill::none);
  const auto add = fastest_kernels().add_scaled;
  for (arma::uword l = 0; l < n; ++l) {  // Gauss-Jordan elimination on the columns
    const double pivot = a.at(l, l);
    pivots[l] = l < positive ? pivot : -pivot;
    if (!(pivots[l] > 0.0)) return arma::datum::nan;
    double* column = a.colptr(l);
    column[l] = 1.0;
    const double reciprocal = 1.0 / pivot;
    for (arma::uword i = 0; i < n; ++i) column[i] *= reciprocal;
    for (arma::uword j = 0; j < n; ++j) {
      if (j == l) continue;
      double* other = a.colptr(j);
      const double multiple = other[l];
      add(-multiple, column, other, n);
      other[l] = -multiple * reciprocal;
    }
  }
  return sum_of_logs(pivots);
}

// With a = U'U, the inverse is W W' for W = U^-1. Inversion by blocks and Schur complements would
// be quicker, but it loses every digit when many variables are nearly collinear.
double invert_definite(arma::mat& a) {
  if (a.n_rows <= 16) return invert_quasidefinite(a, a.n_rows);
  if (!cholesky(a)) return arma::datum::nan;
  const double log_det = 2.0 * sum_of_logs(a.diag());
  const arma::mat root = invert_upper(a);
  a = product(root, root.t());
  return log_det;
}

Eigenpairs leading_eigenpairs(arma::mat symmetric, arma::uword count) {
  if (!symmetric.is_finite()) return {};
  const auto n = static_cast<int>(symmetric.n_rows);
  const int first = n - static_cast<int>(count) + 1;
  const int room = 40 * n;  // LAPACK asks for 26 n at least
  const double unused = 0.0;
  arma::vec values(symmetric.n_rows), work(room);
  arma::mat vectors(symmetric.n_rows, count);
  std::vector<int> support(2 * symmetric.n_rows), int_work(room);
  int found = 0, failure = 0;
  F77_NAME(dsyevr)
  ("V", "I", "L", &n, symmetric.memptr(), &n, &unused, &unused, &first, &n, &unused, &found,
   values.memptr(), vectors.memptr(), &n, support.data(), work.memptr(), &room, int_work.data(),
   &room, &failure, 1, 1, 1);
  if (failure != 0 || found != static_cast<int>(count)) return {};
  return {arma::reverse(values.head(count)), arma::fliplr(vectors)};
}

arma::mat copy_of(const View& block) {
  arma::mat out(block.rows, block.cols, arma::fill::none);
  for (std::size_t j = 0; j < block.cols; ++j) {
    std::copy_n(block.data + j * block.stride, block.rows, out.colptr(j));
  }
  return out;
}

arma::mat transposed(const View& block) {
  arma::mat out(block.cols, block.rows, arma::fill::none);
  for (std::size_t i = 0; i < block.rows; ++i) {
    for (std::size_t j = 0; j < block.cols; ++j) out.at(j, i) = block.data[i + j * block.stride];
  }
  return out;
}

arma::mat square_block(const arma::mat& m, const Indices& indices) {
  arma::mat out(indices.size(), indices.size(), arma::fill::none);
  double* to = out.memptr();
  for (const arma::uword j : indices) {
    for (const arma::uword i : indices) *to++ = m.at(i, j);
  }
  return out;
}

arma::mat inverted_block(const arma::mat& m, const Indices& indices) {
  arma::mat out = square_block(m, indices);
  if (!indices.empty()) invert_definite(out);
  return out;
}

arma::mat columns_of(const arma::mat& m, const Indices& indices) {
  arma::mat out(m.n_rows, indices.size(), arma::fill::none);
  for (arma::uword j = 0; j < out.n_cols; ++j) {
    std::copy_n(m.colptr(indices[j]), m.n_rows, out.colptr(j));
  }
  return out;
}

void add_to_block(arma::mat& m, const Indices& indices, double scale, const arma::mat& block) {
  const double* from = block.memptr();
  for (const arma::uword j : indices) {
    for (const arma::uword i : indices) m.at(i, j) += scale * *from++;
  }
}

}  // namespace idfa
