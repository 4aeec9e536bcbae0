#include "core/infer/information.h"

namespace idfa {
namespace {

// The patterns' inverses are kept up to this many entries in all. The rest are found at each use.
constexpr std::size_t kMostKeptEntries = 10000000;

}  // namespace

Information::Information(const std::vector<Pattern>& patterns, const arma::vec& mean,
                         const arma::mat& covariance)
    : covariance_(covariance),
      precision_(covariance),
      excess_(mean.n_elem + 1, mean.n_elem + 1, arma::fill::zeros),
      spread_(mean.n_elem, mean.n_elem, arma::fill::zeros) {
  const arma::uword p = mean.n_elem;
  invert_definite(precision_);
  double share = 0.0;
  std::size_t entries = 0;
  const auto kept = [&](const arma::mat& inverse) {
    return (entries += inverse.n_elem) <= kMostKeptEntries ? inverse : arma::mat();
  };
  for (const Pattern& pattern : patterns) {
    const Indices& seen = pattern.observed;
    const bool direct = 2 * seen.size() < p;
    arma::mat centred(direct ? seen.size() : p, pattern.rows.n_cols, arma::fill::zeros);
    for (arma::uword i = 0; i < centred.n_cols; ++i) {
      for (arma::uword j = 0; j < seen.size(); ++j) {
        centred.at(direct ? j : seen[j], i) = pattern.rows.at(j, i) - mean[seen[j]];
      }
    }
    const arma::vec shares(pattern.shares);
    const arma::mat ones(1, centred.n_cols, arma::fill::ones);
    if (direct) {
      const arma::mat inverse = inverted_block(covariance_, seen);
      few_observed_.push_back(
          {seen, arma::join_cols(product(inverse, centred), ones), shares, kept(inverse)});
      continue;
    }
    Indices missing;
    for (arma::uword j = 0; j < p; ++j) {
      if (!std::binary_search(seen.begin(), seen.end(), j)) missing.push_back(j);
    }
    arma::mat residuals = product(precision_, centred);
    const arma::mat block = inverted_block(precision_, missing);
    if (!missing.empty()) {
      const arma::mat columns = columns_of(precision_, missing);
      add_scaled(residuals, -1.0, product(columns, product(block, crossprod(columns, centred))));
      add_to_block(spread_, missing, arma::accu(shares), block);
    }
    Part part{std::move(missing), arma::join_cols(residuals, ones), shares, kept(block)};
    add_product(excess_, part.residuals, scale_rows(part.residuals.t(), shares));
    share += arma::accu(shares);
    if (!part.at.empty()) few_missing_.push_back(std::move(part));
  }
  arma::mat inverses = product(precision_, product(spread_, precision_));
  add_scaled(inverses, -share, precision_);
  for (arma::uword j = 0; j < p; ++j) {
    fastest_kernels().add_scaled(0.5, inverses.colptr(j), excess_.colptr(j), p);
  }
}

void Information::add_by_observed(const Part& part, const arma::mat& change, arma::mat& out) const {
  const arma::uword seen = part.at.size();
  const auto column = [&](arma::uword j) { return j < seen ? part.at[j] : change.n_rows; };
  const arma::mat inverse =
      part.inverse.is_empty() ? inverted_block(covariance_, part.at) : part.inverse;
  const double share = arma::accu(part.shares);
  arma::mat excess = product(part.residuals, scale_rows(part.residuals.t(), part.shares));
  arma::mat block(seen, seen + 1, arma::fill::none);
  for (arma::uword j = 0; j <= seen; ++j) {
    for (arma::uword i = 0; i < seen; ++i) {
      block.at(i, j) = change.at(part.at[i], column(j));
      if (j < seen) excess.at(i, j) -= 0.5 * share * inverse.at(i, j);
    }
  }
  block = product(product(inverse, block), excess);
  for (arma::uword j = 0; j <= seen; ++j) {
    for (arma::uword i = 0; i < seen; ++i) out.at(part.at[i], column(j)) += block.at(i, j);
  }
}

// The sum is P V E - P B P V E. The second term is gathered in transposed form, without its first
// P.
arma::mat Information::by_missing(const arma::mat& change) const {
  const arma::uword p = change.n_rows;
  const Kernels& kernels = fastest_kernels();
  const arma::mat once = product(precision_, change);
  const arma::mat by_variable = once.t();
  const arma::mat twice = product(view(once).column_block(0, p), precision_, 1);  // P V P
  arma::mat lost(p + 1, p, arma::fill::zeros);
  arma::mat enclosed(p, p, arma::fill::zeros);  // the weighted sum of B P V P B
  for (const auto& [missing, residuals, shares, inverse] : few_missing_) {
    const arma::mat block = inverse.is_empty() ? inverted_block(precision_, missing) : inverse;
    add_to_block(enclosed, missing, arma::accu(shares),
                 product(block, product(square_block(twice, missing), block)));
    arma::vec pull(missing.size(), arma::fill::none);
    for (arma::uword i = 0; i < residuals.n_cols; ++i) {
      for (arma::uword j = 0; j < pull.n_elem; ++j) {
        pull[j] = kernels.dot(by_variable.colptr(missing[j]), residuals.colptr(i), p + 1);
      }
      for (arma::uword j = 0; j < pull.n_elem; ++j) {
        kernels.add_scaled(shares[i] * kernels.dot(block.colptr(j), pull.memptr(), pull.n_elem),
                           residuals.colptr(i), lost.colptr(missing[j]), p + 1);
      }
    }
  }
  arma::mat square = product(precision_, enclosed);
  add_scaled(square, -1.0, product(twice, spread_));
  for (arma::uword j = 0; j < p; ++j) kernels.add_scaled(0.5, square.colptr(j), lost.colptr(j), p);
  arma::mat out = product(once, excess_);
  add_scaled(out, -1.0, product(precision_, lost.t()));
  return out;
}

arma::mat Information::times(const arma::mat& change) const {
  arma::mat out = by_missing(change);
  for (const Part& part : few_observed_) add_by_observed(part, change, out);
  for (arma::uword j = 0; j < out.n_rows; ++j) {
    for (arma::uword i = 0; i < j; ++i) {
      out.at(i, j) = out.at(j, i) = 0.5 * (out.at(i, j) + out.at(j, i));
    }
  }
  return out;
}

}  // namespace idfa
