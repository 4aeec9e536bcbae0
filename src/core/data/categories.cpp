#include "core/data/categories.h"

namespace idfa {
namespace {

// Writes score(x) for each x of a column, centred and of length 1. A missing x gives 0.
template <typename Score>
void write_scores(const double* column, std::size_t rows, const Score& score, double* out) {
  double sum = 0.0;
  double seen = 0.0;
  for (std::size_t i = 0; i < rows; ++i) {
    sum += std::isnan(column[i]) ? 0.0 : score(column[i]);
    seen += std::isnan(column[i]) ? 0.0 : 1.0;
  }
  const double mean = sum / seen;
  for (std::size_t i = 0; i < rows; ++i) {
    out[i] = std::isnan(column[i]) ? 0.0 : score(column[i]) - mean;
  }
  const double scale = 1.0 / std::sqrt(fastest_kernels().dot(out, out, rows) + 1e-300);
  for (std::size_t i = 0; i < rows; ++i) out[i] *= scale;
}

}  // namespace

arma::mat pooled_links(const View& data, std::size_t items, std::size_t count) {
  // Column j has the scores from first(j) up to first(j + 1).
  const auto first = [&](std::size_t j) { return j + std::min(j, items) * (count - 1); };
  arma::mat scores(data.rows, first(data.cols), arma::fill::none);
  for (std::size_t j = 0; j < data.cols; ++j) {
    for (std::size_t at = first(j); at < first(j + 1); ++at) {
      const auto code = static_cast<double>(at - first(j) + 1);
      const auto score = [&](double x) { return j < items ? static_cast<double>(x == code) : x; };
      write_scores(data.data + j * data.stride, data.rows, score, scores.colptr(at));
    }
  }
  arma::mat pooled(count, count, arma::fill::zeros);
  for (std::size_t j = 0; j < items; ++j) {
    const arma::mat all = crossprod(view(scores).column_block(first(j), count), scores, 1);
    arma::mat closest(count, 1, arma::fill::zeros);
    for (std::size_t i = 0; i < data.cols; ++i) {
      arma::mat links = copy_of(view(all).column_block(first(i), first(i + 1) - first(i)));
      if (i != j && inner(links, links) > inner(closest, closest)) closest = std::move(links);
    }
    add_product(pooled, closest, transposed(view(closest)));
  }
  return pooled;
}

arma::mat predictions_by_value(const View& data, std::size_t count) {
  const auto same = [](double x) { return x; };
  arma::mat scores(data.rows, data.cols, arma::fill::none);
  for (std::size_t j = 0; j < data.cols; ++j) {
    write_scores(data.data + j * data.stride, data.rows, same, scores.colptr(j));
  }
  arma::mat links = crossprod(scores, scores);
  for (std::size_t j = 0; j < data.cols; ++j) links.at(j, j) = 0.0;
  const arma::mat predicted = product(scores, links);
  arma::mat totals(count, 2, arma::fill::zeros);
  for (std::size_t j = 0; j < data.cols; ++j) {
    const double* own = predicted.colptr(j);
    const double size = fastest_kernels().dot(own, own, data.rows) + 1e-300;
    const double scale = std::sqrt(static_cast<double>(data.rows) / size);
    for (std::size_t i = 0; i < data.rows; ++i) {
      const double x = data.data[i + j * data.stride];
      if (!(x >= 0.0 && x < static_cast<double>(count))) continue;
      totals.at(static_cast<std::size_t>(x), 0) += scale * own[i];
      totals.at(static_cast<std::size_t>(x), 1) += 1.0;
    }
  }
  return totals;
}

}  // namespace idfa
