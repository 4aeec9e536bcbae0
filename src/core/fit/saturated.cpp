#include "core/fit/saturated.h"

#include "core/algebra/quasi_newton.h"
#include "core/fit/objective.h"

namespace idfa {
namespace {

constexpr int kMostSaturatedSteps = 1000;
// The fit has converged when an EM step would lower the objective by about this much or less.
constexpr double kSaturatedTolerance = 1e-13;
// The likelihood is taken to rise towards a singular covariance once a variable's precision given
// all the others exceeds kSingularPrecision, or exceeds kSingularRatio times its mean precision
// given the variables that are observed with it.
constexpr double kSingularPrecision = 1e8;
constexpr double kSingularRatio = 300.0;

// Weighted sums over some patterns. With K the inverse of a row's block of the covariance, its
// residual is K (x - mean).
class PatternSums {
 public:
  // `parameters` is [covariance, mean], and `precision` is the inverse P of that covariance.
  PatternSums(const arma::mat& parameters, const arma::mat& precision)
      : parameters_(parameters),
        precision_(precision),
        direct_(arma::size(precision), arma::fill::zeros),
        through_(direct_) {}

  // A pattern inverts its observed block of the covariance or, if smaller, its missing block of P.
  void add(const Pattern& pattern) {
    const arma::uword p = precision_.n_rows;
    const Indices& seen = pattern.observed;
    arma::mat centered = pattern.rows;
    for (arma::uword i = 0; i < centered.n_cols; ++i) {
      for (arma::uword j = 0; j < seen.size(); ++j) centered.at(j, i) -= parameters_.at(seen[j], p);
    }
    const arma::mat residuals =
        5 * seen.size() < 3 * p ? by_observed(pattern, centered) : by_missing(pattern, centered);
    for (arma::uword i = 0; i < residuals.n_cols; ++i) {
      for (arma::uword j = 0; j < seen.size(); ++j) {
        value += pattern.shares[i] * centered.at(j, i) * residuals.at(seen[j], i);
      }
    }
    residuals_.insert(residuals_.end(), residuals.begin(), residuals.end());
    weights_.insert(weights_.end(), pattern.shares.begin(), pattern.shares.end());
  }

  // Returns the weighted sum of K, with each K padded with zeros to p x p.
  arma::mat precisions() const {
    arma::mat out = direct_;
    add_scaled(out, by_precision, precision_);
    if (by_precision > 0.0)
      add_scaled(out, -1.0, product(precision_, product(through_, precision_)));
    return out;
  }
  // Returns the weighted sum of r [r', 1] over the rows' residuals r.
  arma::mat products() const {
    const arma::uword p = precision_.n_rows;
    const View residuals{residuals_.data(), p, weights_.size(), p};
    const arma::vec weights(weights_);
    return product(residuals, arma::join_rows(scale_rows(transposed(residuals), weights), weights),
                   1);
  }

  double value = 0.0;         // twice the objective, less by_precision log det(covariance)
  double by_precision = 0.0;  // the share of the rows whose pattern inverted a block of P

 private:
  static arma::mat padded(const arma::mat& rows, const Indices& places, arma::uword size) {
    arma::mat out(size, rows.n_cols, arma::fill::zeros);
    for (arma::uword i = 0; i < rows.n_cols; ++i) {
      for (arma::uword j = 0; j < places.size(); ++j) out.at(places[j], i) = rows.at(j, i);
    }
    return out;
  }

  arma::mat by_observed(const Pattern& pattern, const arma::mat& centered) {
    const double share = arma::accu(pattern.shares);
    arma::mat inverse = square_block(parameters_, pattern.observed);
    value += share * invert_definite(inverse);
    add_to_block(direct_, pattern.observed, share, inverse);
    return padded(product(inverse, centered), pattern.observed, precision_.n_rows);
  }

  arma::mat by_missing(const Pattern& pattern, const arma::mat& centered) {
    const arma::uword p = precision_.n_rows;
    const double share = arma::accu(pattern.shares);
    by_precision += share;
    arma::mat residuals = product(precision_, padded(centered, pattern.observed, p));
    Indices missing;
    for (arma::uword j = 0, at = 0; j < p; ++j) {
      if (at < pattern.observed.size() && pattern.observed[at] == j) {
        ++at;
      } else {
        missing.push_back(j);
      }
    }
    if (missing.empty()) return residuals;

    arma::mat inverse = square_block(precision_, missing);
    value += share * invert_definite(inverse);
    add_to_block(through_, missing, share, inverse);
    arma::mat pull(missing.size(), residuals.n_cols, arma::fill::none);
    for (arma::uword i = 0; i < pull.n_cols; ++i) {
      for (arma::uword j = 0; j < missing.size(); ++j) pull.at(j, i) = -residuals.at(missing[j], i);
    }
    add_product(residuals, precision_, padded(product(inverse, pull), missing, p));
    return residuals;
  }

  const arma::mat& parameters_;
  const arma::mat& precision_;
  arma::mat direct_;   // the sum of the inverted observed blocks of the covariance
  arma::mat through_;  // the sum of the inverted missing blocks of P
  std::vector<double> residuals_;
  std::vector<double> weights_;
};

}  // namespace

Unrestricted::Unrestricted(const std::vector<Pattern>& patterns, arma::uword variables, int threads)
    : patterns_(patterns), observed_(variables, arma::fill::zeros), threads_(threads) {
  for (const Pattern& pattern : patterns) {
    const double share = arma::accu(pattern.shares);
    for (const arma::uword j : pattern.observed) observed_[j] += share;
  }
}

Unrestricted::Point Unrestricted::at(arma::mat parameters) const {
  const arma::uword p = parameters.n_rows;
  arma::mat precision = parameters.head_cols(p);
  const double log_det = invert_definite(precision);
  if (!std::isfinite(log_det)) return {};

  const std::size_t pieces = std::min<std::size_t>(patterns_.size() / 64 + 1, 8);
  std::vector<double> values(pieces);
  std::vector<arma::mat> precisions(pieces);
  std::vector<arma::mat> products(pieces);
  parallel_for(pieces, threads_, [&](std::size_t piece) {
    PatternSums sums(parameters, precision);
    for (std::size_t i = piece; i < patterns_.size(); i += pieces) sums.add(patterns_[i]);
    values[piece] = 0.5 * (sums.value + sums.by_precision * log_det);
    precisions[piece] = sums.precisions();
    products[piece] = sums.products();
  });
  for (std::size_t piece = 1; piece < pieces; ++piece) {
    add_scaled(precisions[0], 1.0, precisions[piece]);
    add_scaled(products[0], 1.0, products[piece]);
  }

  Point point{std::move(parameters), std::accumulate(values.begin(), values.end(), 0.0), 0.0,
              std::move(products[0]), false};
  point.gradient *= -1.0;
  for (arma::uword j = 0; j < p; ++j) {
    for (arma::uword i = 0; i < p; ++i) {
      point.gradient.at(i, j) = 0.5 * (point.gradient.at(i, j) + precisions[0].at(i, j));
    }
    const double usual = precisions[0].at(j, j) / observed_[j];
    point.singular |= precision.at(j, j) > std::min(kSingularPrecision, kSingularRatio * usual);
    point.rounding += kRoundingUnit * precision.at(j, j);
  }
  return point;
}

Unrestricted::Point Unrestricted::moved(const Point& from, const arma::mat& step) const {
  arma::mat parameters = from.parameters;
  add_scaled(parameters, 1.0, step);
  for (arma::uword j = 0; j < parameters.n_rows; ++j) {  // symmetrise, or rounding errors grow
    for (arma::uword i = 0; i < j; ++i) parameters.at(j, i) = parameters.at(i, j);
  }
  return at(std::move(parameters));
}

arma::mat on_both_sides(const arma::mat& m, const arma::mat& v, double scale) {
  arma::mat out = product(m, v);
  arma::mat square = product(view(out).column_block(0, m.n_cols), m, 1);
  square *= scale;
  std::copy(square.begin(), square.end(), out.begin());
  return out;
}

void Unrestricted::precondition(const Point& point, arma::mat& v) const {
  v = on_both_sides(point.parameters.head_cols(v.n_rows), v, 2.0);
}

Saturated fit_saturated(const std::vector<Pattern>& patterns, arma::uword variables, int threads,
                        const Poll& poll) {
  const Unrestricted space(patterns, variables, threads);
  Unrestricted::Point point = space.at(arma::mat(variables, variables + 1, arma::fill::eye));
  QuasiNewton<Unrestricted> descent(space, 20, 1.0);
  auto outcome = Saturated::Outcome::Slow;
  for (int step = 0; step < kMostSaturatedSteps && !point.singular; ++step) {
    arma::mat uphill = point.gradient;
    space.precondition(point, uphill);
    const double gain = inner(uphill, point.gradient);
    poll(std::clamp(std::log(gain) / std::log(kSaturatedTolerance), 0.0, 1.0));
    if (gain < kSaturatedTolerance || !descent.step(point)) {
      if (gain < kSaturatedTolerance + 1e3 * point.rounding) outcome = Saturated::Outcome::Found;
      break;
    }
  }
  if (point.singular) return {Saturated::Outcome::Singular, {}, {}, arma::datum::nan};
  return {outcome, point.parameters.col(variables), point.parameters.head_cols(variables),
          point.value};
}

}  // namespace idfa
