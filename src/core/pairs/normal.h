// The standard normal distribution, of one variable and of two.
#ifndef IDFA_CORE_NORMAL_H
#define IDFA_CORE_NORMAL_H

#include <array>
#include <cmath>

namespace idfa {

inline double normal_density(double x) { return 0.3989422804014327 * std::exp(-0.5 * x * x); }
inline double normal_below(double x) { return 0.5 * std::erfc(-0.7071067811865476 * x); }
// The probability of an interval, accurate in either tail.
inline double normal_between(double low, double high) {
  return low > 0.0 ? normal_below(-low) - normal_below(-high)
                   : normal_below(high) - normal_below(low);
}
// For a probability strictly between 0 and 1.
double normal_quantile(double probability);

// The distribution function at (h, k) has the density as its derivative in the correlation. So it
// is an integral from an anchor, a correlation of -1, 0 or 1 at which it is known. Starting from -1
// or 1 costs more, but keeps the digits of cells that are almost impossible.
class Bivariate {
 public:
  // `reach` bounds |h k|.
  Bivariate(double correlation, double reach);

  double correlation() const { return own_.correlation; }
  int anchor() const { return anchor_; }
  // The distribution function less its value at the anchor.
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
