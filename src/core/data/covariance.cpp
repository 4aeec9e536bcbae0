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

// Returns the matrix of a linear `map`, applied to a few columns at a time to save memory.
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
  const arma::mat inside = -crossprod(basis_, scale_rows(basis_, weights));
  add_product(out, product(slopes_, inside), slopes_.t());
  return out;
}

// With S the negated slopes, B the basis and W the weights, the Gram matrix of X + B S' is that of
// X plus C B' + B C', where C = X W S + B S'W S / 2.
arma::mat AdjustedData::gram(const arma::vec& weights, arma::uword rows) const {
  const arma::mat weighted = scale_rows(slopes_, weights);
  arma::mat cross = data_->times(weighted);
  add_product(cross, basis_, 0.5 * crossprod(slopes_, weighted));
  const arma::mat half = product(cross, basis_.t());
  return data_->gram(weights, rows) + half + half.t();
}

// Each panel of columns is centred and weighted into a buffer, whose rows are padded with zeros to
// fill whole vectors. Only strips that cover the lower triangle are multiplied out.
arma::mat DenseData::gram(const arma::vec& weights, arma::uword rows) const {
  constexpr std::size_t pieces = 4;
  constexpr std::size_t width = 32;
  constexpr std::size_t lanes = 8;
  constexpr std::size_t strip = 5;
  const arma::uword padded = blocks_of(lanes, rows) * lanes;
  const arma::vec ones(rows, arma::fill::ones);
  std::vector<arma::mat> lower(pieces, arma::mat(padded, rows, arma::fill::zeros));
  parallel_for(pieces, threads_, [&](std::size_t piece) {
    arma::mat panel(padded, width, arma::fill::zeros);
    arma::mat weighted(width, rows, arma::fill::none);
    for (std::size_t first = piece * width; first < data_.cols; first += pieces * width) {
      const std::size_t count = std::min(width, data_.cols - first);
      kernels_.scale_rows(data_.column_block(first, count), ones.memptr(), panel.memptr(), padded);
      for (arma::uword i = 0; i < rows; ++i) {
        for (std::size_t j = 0; j < count; ++j)
          weighted.at(j, i) = weights[first + j] * panel.at(i, j);
      }
      for (std::size_t left = 0; left < rows; left += strip) {
        const std::size_t top = left / lanes * lanes;
        kernels_.add_product(view(panel).row_block(top, padded - top).column_block(0, count),
                             view(weighted).row_block(0, count).column_block(
                                 left, std::min<std::size_t>(strip, rows - left)),
                             lower[piece].colptr(left) + top, padded);
      }
    }
  });
  for (std::size_t piece = 1; piece < pieces; ++piece) lower[0] += lower[piece];
  return arma::symmatl(lower[0].head_rows(rows));
}

arma::mat DataCovariance::gram(const arma::vec& weights) const {
  const arma::vec roots = arma::sqrt(row_weights_);
  const arma::mat products = data_->gram(weights % arma::square(inverse_scale_), roots.n_elem);
  return scale_rows(scale_rows(products, roots).t(), roots);
}

arma::mat DataCovariance::formed(const std::function<void()>& poll) const {
  arma::mat out = data_->products(row_weights_, size(), poll);
  for_each_column(out, poll,
                  [&](arma::uword j) { out.col(j) %= inverse_scale_ * inverse_scale_[j]; });
  return out;
}

}  // namespace idfa
