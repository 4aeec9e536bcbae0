#include "core/fit/newton.h"

#include "core/algebra/quasi_newton.h"

namespace idfa {
namespace {

constexpr int kMostNewtonTrials = 12;

// Returns v diag(weights) v', given both v and its transpose.
arma::mat weighted_outer(const arma::mat& v, const arma::mat& transpose, const arma::vec& weights) {
  return product(v, scale_rows(transpose, weights));
}

// Solves (curvature + shift I) x = b, as in Levenberg-Marquardt damping. The shift is the least on
// a coarse grid that makes the matrix positive definite and every |x_i| at most 1.
arma::vec damped_solve(const arma::mat& curvature, const arma::vec& b) {
  for (double shift = std::min(1e-4, 1e-2 * arma::abs(b).max()) + 1e-12; shift < 1e12;
       shift *= 4.0) {
    arma::mat root = curvature;
    root.diag() += shift;
    if (!cholesky(root)) continue;
    const arma::mat inverse = invert_upper(root);
    const arma::vec x = product(inverse, crossprod(inverse, b));
    if (arma::abs(x).max() <= 1.0) return x;
  }
  return arma::zeros(b.n_elem);
}

// Returns a step that lowers the quadratic model and stays above `lowest`. This active-set method
// follows the Newton direction to the first bound, fixes that variable, and repeats with the rest.
arma::vec bounded_step(const arma::mat& curvature, const arma::vec& slope,
                       const arma::vec& lowest) {
  arma::vec step(slope.n_elem, arma::fill::zeros);
  arma::uvec free = arma::find(lowest < 0.0 || slope < 0.0);
  while (!free.is_empty()) {
    const arma::vec downhill = -slope - product(curvature, step);
    const arma::vec move = damped_solve(curvature(free, free), downhill(free));
    double length = 1.0;
    arma::uword blocking = free.n_elem;
    for (arma::uword j = 0; j < free.n_elem; ++j) {
      const double room = lowest[free[j]] - step[free[j]];
      if (move[j] < 0.0 && length * move[j] < room) {
        length = room / move[j];
        blocking = j;
      }
    }
    step(free) += length * move;
    if (blocking == free.n_elem) break;
    step[free[blocking]] = lowest[free[blocking]];
    free.shed_row(blocking);
  }
  return step;
}

}  // namespace

Spectrum::Spectrum(const arma::mat& sigma0, const arma::vec& d, arma::uword factors)
    : factors_(factors) {
  if (arma::accu(d == 0.0) > factors) return;
  arma::mat root = sigma0;
  root.diag() += d;
  if (!cholesky(root)) return;
  const arma::mat whitener = invert_upper(root);
  const arma::mat pencil = arma::symmatu(crossprod(whitener, scale_rows(whitener, d)));
  arma::mat vectors;
  if (!arma::eig_sym(eigenvalues_, vectors, pencil) || !(eigenvalues_[factors] > 0.0)) {
    eigenvalues_.reset();
    return;
  }
  vectors_ = product(whitener, vectors);
  useful_ = arma::accu(eigenvalues_.head(factors) < 0.5);
}

arma::mat Spectrum::loadings(const arma::mat& sigma0) const {
  arma::mat H = product(sigma0, vectors_.head_cols(factors_));
  for (arma::uword j = 0; j < factors_; ++j) {
    H.col(j) *=
        j < useful_ ? std::sqrt(1.0 - 2.0 * eigenvalues_[j]) / (1.0 - eigenvalues_[j]) : 0.0;
  }
  return H;
}

// The profiled objective is a sum over the eigenvalues that no factor takes, so its Hessian is that
// of a spectral function. It has one term for all pairs of those eigenvalues, and one for each
// factor's eigenvalue paired with them.
arma::mat Spectrum::hessian() const {
  const arma::uword left = eigenvalues_.n_elem - useful_;
  const arma::vec theta = eigenvalues_.tail(left);
  const arma::vec lambda = 1.0 / theta - 1.0;  // eigenvalues of D^-1 Sigma0
  const arma::mat rest = vectors_.tail_cols(left);
  const arma::mat transpose = rest.t();

  const arma::mat plain = weighted_outer(rest, transpose, 1.0 / theta);
  arma::mat out = plain % (weighted_outer(rest, transpose, lambda / theta) - 0.5 * plain);
  for (arma::uword j = 0; j < useful_; ++j) {
    const arma::vec gaps = arma::clamp(theta - eigenvalues_[j], 1e-10, 1.0);
    const arma::vec factor = vectors_.col(j);
    out += weighted_outer(rest, transpose, (1.0 - lambda) % lambda / gaps) %
           product(factor, factor.t());
  }
  return out;
}

double Newton::cost(arma::uword variables) {
  const auto p = static_cast<double>(variables);
  return 3e4 + p * p * (30.0 * p + 1500.0);
}

Point Newton::profile(const arma::vec& d, arma::uword factors) {
  const arma::mat& sigma0 = *objective_.covariance().matrix();
  const Spectrum& spectrum = spectrum_.emplace(sigma0, d, factors);
  if (!spectrum.exists()) return {};
  Point point{{spectrum.loadings(sigma0), d, {}}, {}};
  point.at = objective_.evaluate(point.model);
  return point;
}

bool Newton::descend(Point& point) {
  // The step in each d_i is measured in units of that variable's variance given the others.
  const arma::vec unit = 1.0 / arma::sqrt(2.0 * point.at.information);
  const arma::vec& d = point.model.d;
  const arma::vec lowest = (floor_ - d) / unit;
  const arma::vec step = bounded_step(spectrum_->hessian() % product(unit, unit.t()),
                                      point.at.gradient.d % unit, lowest);
  arma::vec target = arma::clamp(d + step % unit, floor_, arma::datum::inf);
  target(arma::find(step <= lowest)).fill(floor_);

  for (int trial = 0; trial < kMostNewtonTrials; ++trial) {
    const arma::vec move = target - d;
    const double first_slope = inner(point.at.gradient.d, move);
    if (!(first_slope < 0.0)) return false;
    Point next = profile(target, point.model.H.n_cols);
    const double rise = next.at.value - point.at.value;
    if (std::isfinite(rise) && sufficient_decrease(rise, point.at.rounding, first_slope,
                                                   inner(next.at.gradient.d, move))) {
      point = std::move(next);
      return true;
    }
    target = d + shrinkage(rise, first_slope) * move;
  }
  return false;
}

bool Newton::step(Point& point) {
  bool moved = false;
  if (spectrum_) {
    moved = descend(point);
  } else {
    Point next = profile(point.model.d, point.model.H.n_cols);
    moved = next.at.value <= point.at.value + point.at.rounding;
    if (moved) point = std::move(next);
  }
  if (!moved) spectrum_.reset();
  return moved;
}

}  // namespace idfa
