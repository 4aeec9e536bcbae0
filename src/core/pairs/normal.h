// The standard normal distribution, of one variable and of two.
#ifndef IDFA_CORE_NORMAL_H
#define IDFA_CORE_NORMAL_H

#include <array>
#include <cmath>

namespace idfa {

inline double normal_density(double x) { return 0.3989422804014327 * std::exp(-0.5 * x * x); }
inline double normal_below(double x) { return 0.5 * std::erfc(-0.7071067811865476 * x); }
// Returns the probability of an interval, accurately in either tail.
inline double normal_between(double low, double high) {
  return low > 0.0 ? normal_below(-low) - normal_below(-high)
                   : normal_below(high) - normal_below(low);
}
// The probability must lie strictly between 0 and 1.
double normal_quantile(double probability);

// The bivariate normal distribution function at (h, k). By Plackett's (1954) identity its
// derivative in the correlation is the density. So it is an integral of the density from an anchor:
// a correlation of -1, 0 or 1, at which it has a closed form. Starting from -1 or 1 costs more, but
// keeps the relative accuracy of very small cell probabilities.
class Bivariate {
 public:
  // `reach` is an upper bound on |h k| over the points that will be evaluated.
  Bivariate(double correlation, double reach);

  double correlation() const { return own_.correlation; }
  int anchor() const { return anchor_; }
  // Returns the distribution function minus its value at the anchor.
  double excess(double h, double k) const;
  double density(double h, double k) const { return own_.at(h, k); }

 private:
  struct Density {
    double correlation;
    double rate;
    double height;
    double at(double h, double k) const {
      return height * std::exp(rate * (2.0 * correlation * h * k - h * h - k * k));
    }
  };
  static Density weighted_density(double correlation, double weight);

  Density own_;
  int anchor_;
  std::array<Density, 8> nodes_{};
  std::size_t node_count_ = 0;
};

}  // namespace idfa

#endif
