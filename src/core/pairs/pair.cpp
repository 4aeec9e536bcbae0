#include "core/pairs/pair.h"

namespace idfa {

std::unique_ptr<Pair> correlate(const Item& x, const Item& y, const arma::vec& weights) {
  if (x.scale == Scale::Rank) return spearman_pair(x, y, weights);
  if (x.scale == y.scale) {
    return x.scale == Scale::Ordinal ? polychoric_pair(x, y, weights) : pearson_pair(x, y, weights);
  }
  return x.scale == Scale::Ordinal ? polyserial_pair(y, x, weights)
                                   : polyserial_pair(x, y, weights);
}

double best_correlation(double start, const std::function<Slopes(double)>& slopes_at) {
  double low = -kLargestCorrelation;
  double high = kLargestCorrelation;
  double rho = std::clamp(start, -0.95, 0.95);
  for (int step = 0; step < 100 && high - low > 1e-10; ++step) {
    Slopes slopes = slopes_at(rho);
    if (!std::isfinite(slopes.first)) slopes = {-rho, 0.0};
    (slopes.first > 0.0 ? low : high) = rho;
    const double next = rho - slopes.first / slopes.second;
    const bool usable = slopes.second < 0.0 && next >= low && next <= high;
    // The error after a step is about the square of that step.
    if (usable && std::abs(next - rho) < 3e-5 * (1.0 - std::abs(rho))) return next;
    rho = usable ? next : 0.5 * (low + high);
  }
  return rho;
}

}  // namespace idfa
