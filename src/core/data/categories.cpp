#include "core/data/categories.h"

namespace idfa {
namespace {

// Writes a column to `out`, centred and scaled to length 1. A missing value gives 0.
void write_normalised(const double* column, std::size_t rows, double* out) {
  double sum = 0.0;
  std::size_t seen = 0;
  for (std::size_t i = 0; i < rows; ++i) {
    if (std::isnan(column[i])) continue;
    sum += column[i];
    ++seen;
  }
  const double mean = sum / static_cast<double>(seen);
  for (std::size_t i = 0; i < rows; ++i) out[i] = std::isnan(column[i]) ? 0.0 : column[i] - mean;
  const double scale = 1.0 / std::sqrt(fastest_kernels().dot(out, out, rows) + 1e-300);
  for (std::size_t i = 0; i < rows; ++i) out[i] *= scale;
}

// Writes an indicator column for each category, centred and of length 1. Returns their counts.
arma::vec write_indicators(const double* codes, std::size_t rows, std::size_t count, double* out) {
  std::vector<std::size_t> places(rows, count);  // `count` stands for a missing code
  arma::vec counts(count + 1, arma::fill::zeros);
  for (std::size_t i = 0; i < rows; ++i) {
    if (codes[i] >= 1.0 && codes[i] <= static_cast<double>(count)) {
      places[i] = static_cast<std::size_t>(codes[i]) - 1;
    }
    ++counts[places[i]];
  }
  const double seen = static_cast<double>(rows) - counts[count];
  for (std::size_t c = 0; c < count; ++c) {
    const double share = counts[c] / std::max(seen, 1.0);
    const double scale =
        share > 0.0 && share < 1.0 ? 1.0 / std::sqrt(counts[c] * (1.0 - share)) : 0.0;
    std::vector<double> marks(count + 1, -share * scale);
    marks[c] += scale;
    marks[count] = 0.0;
    for (const std::size_t place : places) *out++ = marks[place];
  }
  return counts;
}

}  // namespace

arma::vec category_scores(const View& data, std::size_t items, std::size_t count) {
  // Column j of the data has the columns of `scores` from first(j) up to first(j + 1).
  const auto first = [&](std::size_t j) { return j + std::min(j, items) * (count - 1); };
  arma::mat scores(data.rows, first(data.cols), arma::fill::none);
  arma::vec counts(count + 1, arma::fill::ones);
  for (std::size_t j = 0; j < data.cols; ++j) {
    const double* column = data.data + j * data.stride;
    if (j < items) {
      add_scaled(counts, 1.0, write_indicators(column, data.rows, count, scores.colptr(first(j))));
    } else {
      write_normalised(column, data.rows, scores.colptr(first(j)));
    }
  }
  arma::mat pooled(count, count, arma::fill::zeros);
  for (std::size_t j = 0; j < items; ++j) {
    const arma::mat all = crossprod(view(scores).column_block(first(j), count), view(scores), 1);
    arma::mat closest(count, 1, arma::fill::zeros);
    for (std::size_t i = 0; i < data.cols; ++i) {
      arma::mat links = all.cols(first(i), first(i + 1) - 1);
      if (i != j && inner(links, links) > inner(closest, closest)) closest = std::move(links);
    }
    add_product(pooled, closest, closest.t());
  }
  arma::vec values;
  arma::mat vectors;
  arma::vec leading(count, arma::fill::zeros);
  if (arma::eig_sym(values, vectors, arma::mat(arma::symmatu(pooled)), "std")) {
    for (std::size_t c = 0; c < count; ++c)
      leading[c] = vectors.at(c, count - 1) / std::sqrt(counts[c]);
  }
  return leading;
}

arma::mat predictions_by_value(const View& data, double lowest, std::size_t count, bool ends) {
  arma::mat scores(data.rows, data.cols, arma::fill::none);
  const double highest = lowest + static_cast<double>(count) - 1.0;
  arma::mat known(data.rows, data.cols, arma::fill::none);
  std::vector<double> answers(data.rows);
  for (std::size_t j = 0; j < data.cols; ++j) {
    for (std::size_t i = 0; i < data.rows; ++i) {
      const double x = data.data[i + j * data.stride];
      const bool trusted = ends ? !std::isnan(x) : x > lowest && x < highest;
      answers[i] = trusted ? x : arma::datum::nan;
      known.at(i, j) = trusted ? 1.0 : 0.0;
    }
    write_normalised(answers.data(), data.rows, scores.colptr(j));
  }
  arma::mat links = crossprod(scores, scores);
  for (std::size_t j = 0; j < data.cols; ++j) links.at(j, j) = 0.0;
  arma::mat predicted = product(scores, links);
  for (double& link : links) link = std::abs(link);
  const arma::mat weights = product(known, links);
  arma::mat totals(count, 5, arma::fill::zeros);
  for (std::size_t j = 0; j < data.cols; ++j) {
    for (std::size_t i = 0; i < data.rows; ++i) {
      const double place = data.data[i + j * data.stride] - lowest;
      if (!(place >= 0.0 && place < static_cast<double>(count))) continue;
      const double y = predicted.at(i, j);
      const double w = weights.at(i, j);
      const double terms[] = {y, w, y * y, y * w, w * w};
      for (std::size_t c = 0; c < 5; ++c) totals.at(static_cast<std::size_t>(place), c) += terms[c];
    }
  }
  return totals;
}

}  // namespace idfa
