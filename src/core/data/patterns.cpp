#include "core/data/patterns.h"

#include <string>
#include <unordered_map>

namespace idfa {
namespace {

// Returns the indices of the rows with non-zero weight, by pattern, in order of first appearance.
std::vector<std::vector<std::size_t>> group_rows(const View& data, const arma::vec& weights) {
  std::vector<std::string> gaps(data.rows, std::string((data.cols + 6) / 7, '\0'));
  for (std::size_t j = 0; j < data.cols; ++j) {
    for (std::size_t i = 0; i < data.rows; ++i) {
      gaps[i][j / 7] |= static_cast<char>(std::isnan(data.data[i + j * data.stride]) << (j % 7));
    }
  }
  std::unordered_map<std::string, std::size_t> known;
  std::vector<std::vector<std::size_t>> groups;
  for (std::size_t i = 0; i < data.rows; ++i) {
    if (weights[i] == 0.0) continue;
    const std::size_t group = known.emplace(std::move(gaps[i]), groups.size()).first->second;
    if (group == groups.size()) groups.emplace_back();
    groups[group].push_back(i);
  }
  return groups;
}

// Replaces a pattern's rows by two for each variable, with the same mean and covariance: the mean
// plus and minus a multiple of each row of the Cholesky factor. A singular pattern is left alone.
void condense(Pattern& pattern) {
  const arma::uword size = pattern.rows.n_rows;
  const double share = arma::accu(pattern.shares);
  const arma::vec weights = pattern.shares / share;
  const arma::vec mean = product(pattern.rows, weights);
  arma::mat centered = pattern.rows.t();
  centered.each_row() -= mean.t();
  arma::mat root = crossprod(centered, scale_rows(centered, weights));
  if (!cholesky(root, 1e-13)) return;

  pattern.rows.set_size(size, 2 * size);
  pattern.shares.set_size(2 * size);
  pattern.shares.fill(0.5 * share / size);
  for (arma::uword i = 0; i < 2 * size; ++i) {
    const double reach = (i < size ? 1.0 : -1.0) * std::sqrt(size);
    for (arma::uword j = 0; j < size; ++j) {
      pattern.rows.at(j, i) = mean[j] + reach * root.at(i % size, j);
    }
  }
}

}  // namespace

std::vector<Pattern> find_patterns(const View& data, const arma::vec& weights) {
  const double total = arma::accu(weights);
  std::vector<Pattern> patterns;
  for (const std::vector<std::size_t>& rows : group_rows(data, weights)) {
    Pattern& pattern = patterns.emplace_back();
    for (arma::uword j = 0; j < data.cols; ++j) {
      if (!std::isnan(data.data[rows[0] + j * data.stride])) pattern.observed.push_back(j);
    }
    pattern.rows.set_size(pattern.observed.size(), rows.size());
    pattern.shares.set_size(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      pattern.shares[i] = weights[rows[i]] / total;
      double* to = pattern.rows.colptr(i);
      for (const arma::uword j : pattern.observed) *to++ = data.data[rows[i] + j * data.stride];
    }
    if (rows.size() > 2 * pattern.observed.size()) condense(pattern);
  }
  return patterns;
}

}  // namespace idfa
