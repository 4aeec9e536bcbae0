#include "core/algebra/linalg.h"

#include "core/algebra/threads.h"

namespace idfa {
namespace {

// A dimension cut into equal pieces, each worth handing to a thread.
class Pieces {
 public:
  Pieces(std::size_t length, std::size_t multiplications) : length_(length) {
    constexpr std::size_t worthwhile = 400000;
    constexpr std::size_t most = 16;
    constexpr std::size_t alignment = 32;
    const std::size_t wanted = std::clamp<std::size_t>(multiplications / worthwhile, 1, most);
    size_ = (length / wanted / alignment + 1) * alignment;
  }
  std::size_t count() const { return blocks_of(size_, length_); }
  std::size_t first(std::size_t piece) const { return piece * size_; }
  std::size_t size(std::size_t piece) const { return std::min(size_, length_ - first(piece)); }

 private:
  std::size_t length_;
  std::size_t size_;
};

// Adds to `out`, in order, what add_piece(piece, memory) writes for each piece.
template <typename AddPiece>
void sum_pieces(arma::mat& out, const Pieces& pieces, int threads, const AddPiece& add_piece) {
  arma::mat partial(out.n_elem, pieces.count(), arma::fill::zeros);
  parallel_for(pieces.count(), threads, [&](std::size_t i) { add_piece(i, partial.colptr(i)); });
  for (std::size_t i = 0; i < pieces.count(); ++i) {
    fastest_kernels().add_scaled(1.0, partial.colptr(i), out.memptr(), out.n_elem);
  }
}

}  // namespace

arma::mat product(const View& a, const arma::mat& b, int threads, const Kernels& kernels) {
  arma::mat out(a.rows, b.n_cols, arma::fill::zeros);
  const Pieces pieces(std::max(a.rows, a.cols), a.rows * b.n_elem);
  if (pieces.count() <= 1) {
    kernels.add_product(a, view(b), out.memptr(), out.n_rows);
  } else if (a.rows >= a.cols) {
    parallel_for(pieces.count(), threads, [&](std::size_t i) {
      kernels.add_product(a.row_block(pieces.first(i), pieces.size(i)), view(b),
                          out.memptr() + pieces.first(i), out.n_rows);
    });
  } else {
    sum_pieces(out, pieces, threads, [&](std::size_t i, double* to) {
      kernels.add_product(a.column_block(pieces.first(i), pieces.size(i)),
                          view(b).row_block(pieces.first(i), pieces.size(i)), to, out.n_rows);
    });
  }
  return out;
}

arma::mat crossprod(const View& a, const arma::mat& b, int threads, const Kernels& kernels) {
  arma::mat out(a.cols, b.n_cols, arma::fill::zeros);
  const Pieces pieces(a.cols, a.cols * b.n_elem);
  if (pieces.count() <= 1) {
    kernels.add_crossprod(a, view(b), out.memptr(), out.n_rows);
  } else {
    parallel_for(pieces.count(), threads, [&](std::size_t i) {
      kernels.add_crossprod(a.column_block(pieces.first(i), pieces.size(i)), view(b),
                            out.memptr() + pieces.first(i), out.n_rows);
    });
  }
  return out;
}

double largest(const arma::mat& m) {
  double most = 0.0;
  for (const double x : m) most = std::max(most, std::abs(x));
  return most;
}

arma::mat scale_rows(const arma::mat& m, const arma::vec& scale) {
  arma::mat out(m.n_rows, m.n_cols, arma::fill::none);
  for (arma::uword j = 0; j < m.n_cols; ++j) {
    fastest_kernels().multiply_elementwise(m.colptr(j), scale.memptr(), out.colptr(j), m.n_rows);
  }
  return out;
}

arma::mat scale_rows(arma::mat&& m, const arma::vec& scale) {
  for (arma::uword j = 0; j < m.n_cols; ++j) {
    fastest_kernels().multiply_elementwise(m.colptr(j), scale.memptr(), m.colptr(j), m.n_rows);
  }
  return std::move(m);
}

arma::vec row_products(const arma::mat& a, const arma::mat& b) {
  arma::vec out(a.n_rows, arma::fill::zeros);
  for (arma::uword j = 0; j < a.n_cols; ++j) {
    fastest_kernels().add_elementwise(a.colptr(j), b.colptr(j), out.memptr(), a.n_rows);
  }
  return out;
}

double sum_of_logs(const arma::vec& x) {
  // One logarithm for many factors: faster, and with less rounding, than one for each.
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

bool cholesky(arma::mat& a, double smallest_pivot) {
  constexpr arma::uword block = 12;
  const arma::uword n = a.n_rows;
  for (arma::uword first = 0; first < n; first += block) {
    const arma::uword end = std::min(first + block, n);
    if (first > 0) {
      const View above = view(a).row_block(0, first).column_block(first, n - first);
      const arma::mat leading = a.submat(0, first, first - 1, end - 1);
      a.submat(first, first, end - 1, n - 1) -= crossprod(above, leading, 1).t();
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

// By halves and their Schur complement, so that nearly all the work is in products.
double invert_definite(arma::mat& a) {
  const arma::uword n = a.n_rows;
  if (n <= 16) return invert_quasidefinite(a, n);
  const arma::uword top = (n + 8) / 16 * 8;  // a whole number of vectors
  const arma::uword rest = n - top;
  const View below = view(a).row_block(top, rest);
  arma::mat first = copy_of(view(a).row_block(0, top).column_block(0, top));
  arma::mat second = copy_of(below.column_block(top, rest));
  double log_det = invert_definite(first);

  arma::mat slopes = product(view(first), transposed(below.column_block(0, top)), 1);
  slopes *= -1.0;
  fastest_kernels().add_product(below.column_block(0, top), view(slopes), second.memptr(), rest);
  log_det += invert_definite(second);
  const arma::mat corner = product(slopes, second);
  add_product(first, corner, transposed(view(slopes)));

  for (arma::uword j = 0; j < top; ++j) {
    std::copy_n(first.colptr(j), top, a.colptr(j));
    for (arma::uword i = 0; i < rest; ++i) a.at(top + i, j) = corner.at(j, i);
  }
  for (arma::uword j = 0; j < rest; ++j) {
    std::copy_n(corner.colptr(j), top, a.colptr(top + j));
    std::copy_n(second.colptr(j), rest, a.colptr(top + j) + top);
  }
  return log_det;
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

void add_to_block(arma::mat& m, const Indices& indices, double scale, const arma::mat& block) {
  const double* from = block.memptr();
  for (const arma::uword j : indices) {
    for (const arma::uword i : indices) m.at(i, j) += scale * *from++;
  }
}

}  // namespace idfa
