#include "core/data/moments.h"

#include "core/algebra/random.h"
#include "core/algebra/threads.h"

namespace idfa {
namespace {

constexpr std::size_t kBlockRows = 256;
constexpr std::size_t kPanelColumns = 64;
constexpr std::size_t kTriangleColumns = 5;  // the width of the strips along the diagonal

ColumnMoments blank_moments(std::size_t columns, double weight) {
  const arma::vec zeros(columns, arma::fill::zeros);
  ColumnMoments out{zeros, zeros, zeros, zeros};
  out.weight.fill(weight);
  return out;
}

// Sets column j's moments from a `rough` mean and the weighted `sum` and `squares` about it. This
// corrected two-pass algorithm makes the mean of a constant column exact in double precision.
void set_moments(ColumnMoments& out, std::size_t j, double rough, double sum, double squares) {
  const double shift = sum / out.weight[j];
  out.mean[j] = std::isfinite(shift) ? rough + shift : rough;
  out.mean_remainder[j] = shift - (out.mean[j] - rough);
  out.squares[j] = std::max(squares - sum * shift, 0.0);
}

// Sets column j's moments from `count` values, of which NaN is missing, and from the unstored zeros
// of a sparse column, whose total weight is `zeros`.
template <typename WeightAt>
void summarise_observed(const double* values, std::size_t count, const WeightAt& weight_at,
                        double zeros, std::size_t j, ColumnMoments& out) {
  double sum = 0.0;
  double weight = zeros;
  for (std::size_t i = 0; i < count; ++i) {
    const bool seen = !std::isnan(values[i]);
    sum += seen ? weight_at(i) * values[i] : 0.0;
    weight += seen ? weight_at(i) : 0.0;
  }
  const double rough = sum / weight;
  sum = -zeros * rough;
  double squares = zeros * rough * rough;
  for (std::size_t i = 0; i < count; ++i) {
    const double centered = std::isnan(values[i]) ? 0.0 : values[i] - rough;
    sum += weight_at(i) * centered;
    squares += weight_at(i) * centered * centered;
  }
  out.weight[j] = weight;
  set_moments(out, j, rough, sum, squares);
}

}  // namespace

ColumnMoments column_moments(const View& data, const arma::vec& weights, int threads) {
  const Kernels& kernels = fastest_kernels();
  const double total = arma::accu(weights);
  ColumnMoments out = blank_moments(data.cols, total);
  const auto summarise = [&](std::size_t j) {
    const double* column = data.data + j * data.stride;
    const double rough = kernels.dot(column, weights.memptr(), data.rows) / total;
    if (std::isnan(rough)) {
      return summarise_observed(
          column, data.rows, [&](std::size_t i) { return weights[i]; }, 0.0, j, out);
    }
    const CenteredSums sums = kernels.centered_sums(column, rough, weights.memptr(), data.rows);
    set_moments(out, j, rough, sums.plain, sums.squares);
  };
  parallel_for(blocks_of(kPanelColumns, data.cols), threads, [&](std::size_t panel) {
    const std::size_t end = std::min((panel + 1) * kPanelColumns, data.cols);
    for (std::size_t j = panel * kPanelColumns; j < end; ++j) summarise(j);
  });
  return out;
}

ColumnMoments column_moments(const SparseView& data, const arma::vec& weights) {
  const double total = arma::accu(weights);
  const auto weighted_rows = static_cast<std::size_t>(arma::accu(weights > 0.0));
  ColumnMoments out = blank_moments(data.cols, total);
  for (std::size_t j = 0; j < data.cols; ++j) {
    const int first = data.column_start[j];
    const auto stored = static_cast<std::size_t>(data.column_start[j + 1] - first);
    const auto weight_at = [&](std::size_t i) { return weights[(data.row_of + first)[i]]; };
    double zeros = total;
    std::size_t weighted = 0;  // counted, since what rounding leaves of `zeros` need not be 0
    for (std::size_t i = 0; i < stored; ++i) {
      zeros -= weight_at(i);
      weighted += weight_at(i) > 0.0 ? 1 : 0;
    }
    const double unstored = weighted == weighted_rows ? 0.0 : std::max(zeros, 0.0);
    summarise_observed(data.values + first, stored, weight_at, unstored, j, out);
  }
  return out;
}

arma::mat cross_products(const View& data, const arma::vec& weights, int threads,
                         const std::function<void()>& poll) {
  const Kernels& kernels = fastest_kernels();
  const arma::vec root_weights = arma::sqrt(weights);
  const std::size_t panels = blocks_of(kPanelColumns, data.cols);
  arma::mat out(data.cols, data.cols, arma::fill::none);
  for_each_column(out, poll, [&](arma::uword j) { out.col(j).zeros(); });

  // Rows are packed a block at a time, with columns that start on cache lines and are spaced so
  // that they fall into different cache sets.
  constexpr std::size_t line = 8;
  constexpr std::size_t stride = kBlockRows + line;
  arma::vec storage(stride * data.cols + line, arma::fill::none);
  void* aligned = storage.memptr();
  std::size_t room = storage.n_elem * sizeof(double);
  auto* packed = static_cast<double*>(std::align(line * sizeof(double), 1, aligned, room));

  for (std::size_t first = 0; first < data.rows; first += kBlockRows) {
    const View block{packed, std::min(kBlockRows, data.rows - first), data.cols, stride};
    parallel_for(panels, threads, [&](std::size_t panel) {
      const std::size_t left = panel * kPanelColumns;
      const View part = data.column_block(left, std::min(kPanelColumns, data.cols - left));
      kernels.scale_rows(part.row_block(first, block.rows), root_weights.memptr() + first,
                         packed + left * stride, stride);
    });
    parallel_for(panels, threads, [&](std::size_t panel) {  // the lower triangle
      const std::size_t left = panel * kPanelColumns;
      const std::size_t end = std::min(left + kPanelColumns, data.cols);
      for (std::size_t j = left; j < end; j += kTriangleColumns) {
        kernels.add_crossprod(block.column_block(j, end - j),
                              block.column_block(j, std::min(kTriangleColumns, end - j)),
                              out.colptr(j) + j, out.n_rows);
      }
      kernels.add_crossprod(block.column_block(end, data.cols - end),
                            block.column_block(left, end - left), out.colptr(left) + end,
                            out.n_rows);
    });
    poll();
  }
  for_each_column(out, poll, [&](arma::uword j) {
    for (arma::uword i = 0; i < j; ++i) out.at(i, j) = out.at(j, i);
  });
  return out;
}

void shuffle_columns(const View& data, double* out, std::uint64_t seed, int threads) {
  parallel_for(blocks_of(kPanelColumns, data.cols), threads, [&](std::size_t panel) {
    Random random(seed, panel);
    const std::size_t end = std::min((panel + 1) * kPanelColumns, data.cols);
    for (std::size_t j = panel * kPanelColumns; j < end; ++j) {
      double* column = out + j * data.rows;
      std::copy_n(data.data + j * data.stride, data.rows, column);
      for (std::size_t i = 1; i < data.rows; ++i) std::swap(column[i], column[random.below(i + 1)]);
    }
  });
}

double correlation_log_det(const arma::mat& correlation, void (*poll)()) {
  // Where the other variables leave less than this share of one's variance unexplained, that share
  // has too few correct digits to tell from zero.
  constexpr double unexplained = 1e-11;
  arma::mat root(arma::size(correlation), arma::fill::none);
  for_each_column(root, poll, [&](arma::uword j) { root.col(j) = correlation.col(j); });
  if (!cholesky(root, unexplained, poll)) return -arma::datum::inf;
  // A pivot considers only the earlier variables, so rounding can leave a small one in place of 0.
  if (root.diag().min() < 1e-2) {
    const arma::mat inverse = invert_upper(root);
    if (row_products(inverse, inverse).max() * unexplained > 1.0) return -arma::datum::inf;
  }
  return 2.0 * sum_of_logs(root.diag());
}

}  // namespace idfa
