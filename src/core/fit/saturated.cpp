#include "core/fit/saturated.h"

namespace idfa {
namespace {

constexpr int kMostIterations = 2000;
constexpr double kTolerance = 1e-8;
// EM drifts to a singular matrix when too few rows observe some set of variables together.
constexpr double kSingular = 1e-8;

// The mean and second moments of the completed data, both about the current mean.
struct Completion {
  arma::vec shift;
  arma::mat moments;
  double objective;
};

// Works from the precision matrix, so that a pattern inverts only its missing block.
void complete_pattern(const Pattern& pattern, const arma::vec& mean, const arma::mat& precision,
                      Completion& total) {
  arma::mat rows(mean.n_elem, pattern.spread.n_cols + 1, arma::fill::zeros);
  rows.rows(pattern.observed) =
      arma::join_rows(pattern.spread, pattern.mean - mean(pattern.observed));
  arma::uvec is_missing(mean.n_elem, arma::fill::ones);
  is_missing(pattern.observed).zeros();
  const arma::uvec missing = arma::find(is_missing);
  if (!missing.is_empty()) {
    arma::mat conditional = precision(missing, missing);
    total.objective += 0.5 * pattern.share * invert_quasidefinite(conditional, missing.n_elem);
    rows.rows(missing) = -product(conditional, crossprod(precision.cols(missing), rows));
    total.moments(missing, missing) += pattern.share * conditional;
    total.objective -= 0.5 * pattern.share * static_cast<double>(missing.n_elem);
  }
  total.shift += pattern.share * rows.tail_cols(1);
  add_product(total.moments, rows, pattern.share * rows.t());
}

}  // namespace

std::optional<Saturated> fit_saturated(const std::vector<Pattern>& patterns, arma::uword variables,
                                       const std::function<void()>& poll) {
  arma::vec mean(variables, arma::fill::zeros);
  arma::mat covariance(variables, variables, arma::fill::eye);
  double previous = arma::datum::inf;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    arma::mat root = covariance;
    if (!cholesky(root, kSingular)) break;
    const arma::mat whitener = invert_upper(root);
    const arma::mat precision = product(whitener, whitener.t());

    Completion total{arma::zeros(variables), arma::zeros(variables, variables), 0.0};
    for (const Pattern& pattern : patterns) complete_pattern(pattern, mean, precision, total);
    const double objective =
        total.objective + sum_of_logs(root.diag()) + 0.5 * inner(precision, total.moments);
    if (!std::isfinite(objective)) break;

    const arma::mat next = arma::symmatu(total.moments - total.shift * total.shift.t());
    // The second test serves covariances that the data say almost nothing about.
    if (arma::abs(next - covariance).max() < kTolerance * root.diag().min() ||
        previous - objective < 1e-13) {
      return Saturated{mean, covariance, objective};
    }
    mean += total.shift;
    covariance = next;
    previous = objective;
    poll();
  }
  return std::nullopt;
}

}  // namespace idfa
