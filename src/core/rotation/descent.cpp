#include "core/rotation/descent.h"

#include "core/algebra/quasi_newton.h"

namespace idfa {
namespace {

// A factor that the others predict with less error variance than this coincides with them.
constexpr double kLeastOwnVariance = 1e-8;
// A descent that rounding stops short of a smaller tolerance has converged if it meets this one.
constexpr double kReachable = 1e-7;

}  // namespace

arma::mat random_matrix(arma::uword k, Random& random) {
  arma::mat out(k, k, arma::fill::none);
  for (double& x : out) x = random.near_normal();
  return out;
}

arma::mat random_orthogonal(arma::uword k, Random& random) {
  const arma::mat columns = random_matrix(k, random);
  arma::mat root = crossprod(columns, columns);
  return cholesky(root) ? product(columns, invert_upper(root)) : arma::mat(k, k, arma::fill::eye);
}

Rotations::Rotations(const arma::mat& loadings, const Criterion& criterion, bool oblique)
    : criterion_(rotated_criterion(loadings, criterion)),
      factors_(loadings.n_cols),
      oblique_(oblique) {
  // The criterion's scale is measured at random rotations, because its gradient can vanish at a
  // special one, such as the identity.
  Random random(2, 0);
  for (int i = 0; i < 3; ++i) {
    scale_ = std::max(scale_, at(random_orthogonal(factors_, random)).gradient_scale);
  }
}

arma::mat projected_gradient(arma::mat relative_gradient, const arma::mat& phi) {
  for (arma::uword a = 0; a < relative_gradient.n_rows; ++a) {
    const double own = relative_gradient.at(a, a);
    for (arma::uword b = 0; b < (phi.is_empty() ? a : phi.n_cols); ++b) {
      if (phi.is_empty()) {
        relative_gradient.at(a, b) =
            0.5 * (relative_gradient.at(a, b) - relative_gradient.at(b, a));
        relative_gradient.at(b, a) = -relative_gradient.at(a, b);
      } else {
        relative_gradient.at(a, b) -= own * phi.at(b, a);
      }
    }
    relative_gradient.at(a, a) = 0.0;
  }
  return relative_gradient;
}

Rotations::Point Rotations::at(arma::mat rotmat) const {
  const arma::uword k = rotmat.n_cols;
  arma::mat phi = crossprod(rotmat, rotmat);
  if (oblique_) {
    if (!std::isfinite(invert_quasidefinite(phi, k))) return {};
    const arma::vec spreads = arma::sqrt(phi.diag());
    for (arma::uword j = 0; j < k; ++j) {
      for (arma::uword i = 0; i < k; ++i) {
        rotmat.at(i, j) *= spreads[j];
        phi.at(i, j) /= spreads[i] * spreads[j];
      }
    }
    if (!(inner(rotmat, rotmat) * kLeastOwnVariance < 1.0)) return {};
  } else {
    if (!cholesky(phi)) return {};
    rotmat = product(rotmat, invert_upper(phi));
    phi.reset();
  }
  RotatedCriterion::Value at = criterion_->evaluate(rotmat);
  Point point;
  point.value = at.value;
  point.sizes = std::move(at.sizes);
  point.gradient_scale =
      std::sqrt(inner(at.relative_gradient, at.relative_gradient) / static_cast<double>(k));
  point.rounding = 1e-13 * (std::abs(point.value) + scale_);
  point.gradient = projected_gradient(std::move(at.relative_gradient), phi);
  point.rotmat = std::move(rotmat);
  return point;
}

Rotations::Point Rotations::moved(const Point& from, const arma::mat& step) const {
  arma::mat rotmat = from.rotmat;
  add_product(rotmat, from.rotmat, step);
  return at(std::move(rotmat));
}

// The curvature of adding a multiple of one factor to another grows with the first factor's sum of
// squares, so the diagonal preconditioner divides by that sum.
void Rotations::precondition(const Point& point, arma::mat& v) const {
  const arma::uword k = v.n_cols;
  const arma::vec sizes = point.sizes * (scale_ / point.sizes.max());
  if (oblique_) {
    v = scale_rows(std::move(v), 1.0 / sizes);
    return;
  }
  for (arma::uword b = 0; b < k; ++b) {
    for (arma::uword a = 0; a < k; ++a) v.at(a, b) /= sizes[a] + sizes[b];
  }
}

double Rotations::stationarity(const Point& point) const {
  return largest(point.gradient) / scale_;
}

double Rotations::cost() const {
  const auto k = static_cast<double>(factors_);
  return criterion_->cost() + 4e4 + k * k * (10.0 * k + 300.0);
}

DescentRun descend_rotation(const Rotations& rotations, const arma::mat& start, double tolerance,
                            int most_steps,
                            const std::function<bool(const Rotations::Point&)>& is_known) {
  DescentRun run{rotations.at(start), false, 0};
  if (!std::isfinite(run.point.value)) return run;
  QuasiNewton<Rotations> descent(rotations, 8, 0.5);
  while (rotations.stationarity(run.point) > tolerance) {
    run.known = is_known && is_known(run.point);
    if (run.known || run.steps++ == most_steps) return run;
    if (!descent.step(run.point)) break;
  }
  run.converged = rotations.stationarity(run.point) <= std::max(tolerance, kReachable);
  return run;
}

}  // namespace idfa
