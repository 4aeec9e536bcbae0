#include "core/data/covariance.h"

#include "core/algebra/threads.h"
#include "core/data/moments.h"

namespace idfa {
namespace {

// Both sparse products work on the transposes of their dense operands, so that each stored entry
// meets one contiguous run of k numbers.
template <typename Visit>
void for_each_entry(const SparseView& data, std::size_t piece, std::size_t pieces,
                    const Visit& visit) {
  for (std::size_t j = data.cols * piece / pieces; j < data.cols * (piece + 1) / pieces; ++j) {
    for (int at = data.column_start[j]; at < data.column_start[j + 1]; ++at) {
      visit(static_cast<std::size_t>(data.row_of[at]), j, data.values[at]);
    }
  }
}

constexpr std::size_t kSparsePieces = 4;

// The square matrix of a linear `map`, a few columns at a time so that sparse data stay small.
template <typename Map>
arma::mat matrix_of(arma::uword size, const Map& map) {
  constexpr arma::uword width = 20;
  arma::mat out(size, size, arma::fill::none);
  for (arma::uword first = 0; first < size; first += width) {
    arma::mat picks(size, std::min(width, size - first), arma::fill::zeros);
    for (arma::uword j = 0; j < picks.n_cols; ++j) picks.at(first + j, j) = 1.0;
    const arma::mat columns = map(picks);
    std::copy(columns.begin(), columns.end(), out.colptr(first));
  }
  return out;
}

}  // namespace

arma::mat SparseData::times(const arma::mat& g) const {
  const arma::mat by_variable = g.t();
  const auto add = fastest_kernels().add_scaled;
  std::vector<arma::mat> partial(kSparsePieces, arma::zeros(g.n_cols, data_.rows));
  parallel_for(kSparsePieces, threads_, [&](std::size_t piece) {
    for_each_entry(data_, piece, kSparsePieces, [&](std::size_t i, std::size_t j, double value) {
      add(value, by_variable.colptr(j), partial[piece].colptr(i), g.n_cols);
    });
  });
  for (std::size_t piece = 1; piece < kSparsePieces; ++piece) partial[0] += partial[piece];
  partial[0].each_col() -= crossprod(g, center_);
  return partial[0].t();
}

arma::mat SparseData::transposed_times(const arma::mat& t) const {
  const arma::mat by_row = t.t();
  const auto add = fastest_kernels().add_scaled;
  arma::mat out = -arma::sum(by_row, 1) * center_.t();
  parallel_for(kSparsePieces, threads_, [&](std::size_t piece) {
    for_each_entry(data_, piece, kSparsePieces, [&](std::size_t i, std::size_t j, double value) {
      add(value, by_row.colptr(i), out.colptr(j), t.n_cols);
    });
  });
  return out.t();
}

arma::mat CenteredData::gram(const arma::vec& weights, arma::uword rows) const {
  return matrix_of(rows, [&](const arma::mat& picks) {
    return times(scale_rows(transposed_times(picks), weights));
  });
}

arma::mat CenteredData::products(const arma::vec& weights, arma::uword columns,
                                 const std::function<void()>& poll) const {
  return matrix_of(columns, [&](const arma::mat& picks) {
    poll();
    return transposed_times(scale_rows(times(picks), weights));
  });
}

arma::mat DenseData::products(const arma::vec& weights, arma::uword /*columns*/,
                              const std::function<void()>& poll) const {
  return cross_products(data_, weights, threads_, poll);
}

arma::mat AdjustedData::products(const arma::vec& weights, arma::uword columns,
                                 const std::function<void()>& poll) const {
  arma::mat out = data_->products(weights, columns, poll);
  arma::mat inside = crossprod(basis_, scale_rows(basis_, weights));
  inside *= -1.0;
  add_product(out, product(slopes_, inside), transposed(view(slopes_)));
  return out;
}

arma::mat DenseData::gram(const arma::vec& weights, arma::uword rows) const {
  constexpr std::size_t pieces = 4;
  constexpr std::size_t width = 32;
  constexpr std::size_t strip = 40;
  std::vector<arma::mat> lower(pieces, arma::mat(rows, rows, arma::fill::zeros));
  parallel_for(pieces, threads_, [&](std::size_t piece) {
    for (std::size_t first = piece * width; first < data_.cols; first += pieces * width) {
      const View panel = data_.column_block(first, std::min(width, data_.cols - first));
      arma::mat weighted = transposed(panel);
      for (arma::uword i = 0; i < rows; ++i) {
        for (arma::uword j = 0; j < panel.cols; ++j) {
          weighted.at(j, i) = (weighted.at(j, i) - panel.center[j]) * weights[first + j];
        }
      }
      for (std::size_t at = 0; at < rows; at += strip) {
        kernels_.add_product(
            panel.row_block(at, rows - at),
            view(weighted).column_block(at, std::min<std::size_t>(strip, rows - at)),
            lower[piece].colptr(at) + at, rows);
      }
    }
  });
  for (std::size_t piece = 1; piece < pieces; ++piece) add_scaled(lower[0], 1.0, lower[piece]);
  return arma::symmatl(lower[0]);
}

arma::mat DataCovariance::gram() const {
  const arma::vec roots = arma::sqrt(row_weights_);
  const arma::mat products = data_->gram(scale_rows(inverse_scale_, inverse_scale_), roots.n_elem);
  return scale_rows(transposed(view(scale_rows(products, roots))), roots);
}

arma::mat DataCovariance::formed(const std::function<void()>& poll) const {
  arma::mat out = data_->products(row_weights_, size(), poll);
  for (arma::uword j = 0; j < size(); ++j) {
    for (arma::uword i = 0; i < size(); ++i) out.at(i, j) *= inverse_scale_[i] * inverse_scale_[j];
  }
  return out;
}

}  // namespace idfa
