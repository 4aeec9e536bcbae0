#include "core/data/covariance.h"

#include "core/algebra/threads.h"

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

}  // namespace idfa
