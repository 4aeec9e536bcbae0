#include "core/pairs/normal.h"

#include <algorithm>

namespace idfa {
namespace {

constexpr double kPi = 3.141592653589793;

// Calls visit(point, weight) for each node of the 8-point Gauss-Legendre rule.
template <typename Visit>
void for_each_node(double from, double to, const Visit& visit) {
  constexpr double points[] = {0.1834346424956498, 0.5255324099163290, 0.7966664774136267,
                               0.9602898564975363};
  constexpr double weights[] = {0.3626837833783620, 0.3137066458778873, 0.2223810344533745,
                                0.1012285362903763};
  const double half = 0.5 * (to - from);
  for (int i = 0; i < 4; ++i) {
    for (const double side : {-half, half})
      visit(from + half + side * points[i], half * weights[i]);
  }
}

// Calls visit(point, weight) for each node of the 4-point Gauss-Legendre rule.
template <typename Visit>
void for_few_nodes(double from, double to, const Visit& visit) {
  const double half = 0.5 * (to - from);
  for (const double side : {-half, half}) {
    visit(from + half + side * 0.3399810435848563, half * 0.6521451548625461);
    visit(from + half + side * 0.8611363115940526, half * 0.3478548451374538);
  }
}

// Integrates the density over the correlation from `correlation` to 1, in the variable
// t = tan(acos(correlation) / 2). The integrand falls like exp(-steepness / t^2) towards t = 0, so
// the range is cut into panels that each cover a bounded part of that fall.
double tail_integral(double h, double k, double correlation) {
  const double steepness = 0.125 * (h - k) * (h - k);
  double high = std::sqrt((1.0 - correlation) / (1.0 + correlation));
  const double negligible = steepness / (high * high) + 30.0;
  double total = 0.0;
  while (high > 1e-9 && steepness / (high * high) < negligible) {
    const double low =
        steepness < 1e-20
            ? (high > 0.3 ? 0.5 * high : 0.0)
            : std::max(0.5 * high, std::sqrt(steepness / (steepness / (high * high) + 4.0)));
    for_each_node(low, high, [&](double t, double weight) {
      const double sec_squared = 1.0 + t * t;
      total += weight / sec_squared *
               std::exp(-sec_squared * (steepness * sec_squared / (t * t) + 0.5 * h * k));
    });
    high = low;
  }
  return total / kPi;
}

}  // namespace

// Newton's method is applied to the logarithm of the distribution function, which is concave.
double normal_quantile(double probability) {
  if (probability > 0.5) return -normal_quantile(std::max(1.0 - probability, 1e-16));
  const double wanted = std::log(std::max(probability, 1e-16));
  double x = -std::sqrt(-2.0 * wanted);
  for (int i = 0; i < 8; ++i) {
    x -= (std::log(normal_below(x)) - wanted) * normal_below(x) / normal_density(x);
  }
  return x;
}

Bivariate::Density Bivariate::weighted_density(double correlation, double weight) {
  const double rest = 1.0 - correlation * correlation;
  return {correlation, 0.5 / rest, weight / (2.0 * kPi * std::sqrt(rest))};
}

Bivariate::Bivariate(double correlation, double reach)
    : own_(weighted_density(correlation, 1.0)), anchor_(correlation > 0.0 ? 1 : -1) {
  if (std::abs(correlation) > 0.6 || std::abs(correlation) * reach > 3.0) return;
  anchor_ = 0;
  const auto keep = [&](double point, double weight) {
    nodes_[node_count_++] = weighted_density(point, weight);
  };
  // Most items correlate weakly, and over so short a range 4 points give ten digits.
  const bool weak = std::abs(correlation) * std::max(reach, 3.0) < 0.9;
  weak ? for_few_nodes(0.0, correlation, keep) : for_each_node(0.0, correlation, keep);
}

double Bivariate::excess(double h, double k) const {
  if (anchor_ != 0) return -anchor_ * tail_integral(h, anchor_ * k, anchor_ * own_.correlation);
  double total = 0.0;
  for (std::size_t i = 0; i < node_count_; ++i) total += nodes_[i].at(h, k);
  return total;
}

}  // namespace idfa
