#include "core/pairs/thresholds.h"

#include "core/algebra/linalg.h"
#include "core/pairs/normal.h"

namespace idfa {
namespace {

// Returns the matrix that turns errors in a group's thresholds into its cells' Pearson residuals.
arma::mat threshold_whitener(const double* cuts, arma::uword count, double size) {
  arma::mat out(count + 1, count, arma::fill::zeros);
  for (arma::uword c = 0; c <= count; ++c) {
    const double share = normal_between(c > 0 ? cuts[c - 1] : -arma::datum::inf,
                                        c < count ? cuts[c] : arma::datum::inf);
    if (c < count) out.at(c, c) = normal_density(cuts[c]) * std::sqrt(size / share);
    if (c > 0) out.at(c, c - 1) = -normal_density(cuts[c - 1]) * std::sqrt(size / share);
  }
  return out;
}

}  // namespace

// The model is cuts(t, g) = shift[g] + slope[g] common[t]. Two Gauss-Newton steps fit it, with the
// first group's line held where it starts.
ThresholdLink link_thresholds(const arma::mat& cuts, const arma::vec& sizes) {
  const arma::uword count = cuts.n_rows;
  const arma::uword groups = cuts.n_cols;
  arma::vec common = product(cuts, sizes) / arma::accu(sizes);
  arma::vec slope = arma::stddev(cuts).t() / arma::stddev(common);
  arma::vec shift = arma::mean(cuts).t() - slope * arma::mean(common);
  arma::mat residuals(count + 1, groups, arma::fill::none);
  for (int step = 0; step < 2; ++step) {
    arma::mat design(residuals.n_elem, count + 2 * (groups - 1), arma::fill::zeros);
    for (arma::uword g = 0; g < groups; ++g) {
      const arma::mat whitener = threshold_whitener(cuts.colptr(g), count, sizes[g]);
      const arma::span rows(g * (count + 1), g * (count + 1) + count);
      residuals.col(g) = product(whitener, cuts.col(g) - shift[g] - slope[g] * common);
      design(rows, arma::span(0, count - 1)) = slope[g] * whitener;
      if (g == 0) continue;
      design(rows, count + 2 * g - 2) = arma::sum(whitener, 1);
      design(rows, count + 2 * g - 1) = product(whitener, common);
    }
    arma::vec flat(residuals.memptr(), residuals.n_elem, false, true);
    arma::mat inverse = crossprod(design, design);
    invert_definite(inverse);
    const arma::vec move = product(inverse, crossprod(design, flat));
    flat -= product(design, move);
    common += move.head(count);
    for (arma::uword g = 1; g < groups; ++g) {
      shift[g] += move[count + 2 * g - 2];
      slope[g] = std::max(slope[g] + move[count + 2 * g - 1], slope[g] / 2.0);
    }
  }
  return {-shift / slope, 1.0 / slope, column_squares(residuals)};
}

}  // namespace idfa
