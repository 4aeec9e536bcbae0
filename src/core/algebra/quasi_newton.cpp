#include "core/algebra/quasi_newton.h"

namespace idfa {
namespace {

View as_column(const arma::mat& m) { return {m.memptr(), m.n_elem, 1, m.n_elem}; }

}  // namespace

bool LbfgsMemory::remember(const arma::mat& step, const arma::mat& change) {
  const double curvature = inner(step, change);
  if (!(curvature > 0.0)) return false;
  steps_.set_size(step.n_elem, memory_);
  changes_.set_size(step.n_elem, memory_);
  curvatures_.set_size(memory_, memory_);
  const arma::uword own = seen_++ % memory_;
  std::copy(step.begin(), step.end(), steps_.colptr(own));
  std::copy(change.begin(), change.end(), changes_.colptr(own));
  const arma::mat products = crossprod(filled(steps_), as_column(change), AmbientThreads::count());
  std::copy(products.begin(), products.end(), curvatures_.colptr(own));
  curvatures_.at(own, own) = curvature;
  return true;
}

void LbfgsMemory::solve(arma::mat& v, const std::function<void(arma::mat&)>& precondition) const {
  if (seen_ == 0) return precondition(v);
  const arma::uword oldest = seen_ > memory_ ? seen_ % memory_ : 0;
  const auto column = [&](arma::uword place) {
    return oldest + place - (oldest + place < memory_ ? 0 : memory_);
  };
  arma::mat coefficients = crossprod(filled(steps_), as_column(v), AmbientThreads::count());
  for (arma::uword place = count(); place-- > 0;) {
    const arma::uword j = column(place);
    coefficients[j] *= -1.0 / curvatures_.at(j, j);
    for (arma::uword earlier = 0; earlier < place; ++earlier) {
      coefficients[column(earlier)] += coefficients[j] * curvatures_.at(column(earlier), j);
    }
  }
  add_product(v.memptr(), filled(changes_), view(coefficients));
  precondition(v);
  arma::mat slopes = crossprod(filled(changes_), as_column(v), AmbientThreads::count());
  for (arma::uword place = 0; place < count(); ++place) {
    const arma::uword j = column(place);
    coefficients[j] = -coefficients[j] - slopes[j] * (1.0 / curvatures_.at(j, j));
    for (arma::uword later = place + 1; later < count(); ++later) {
      slopes[column(later)] += coefficients[j] * curvatures_.at(j, column(later));
    }
  }
  add_product(v.memptr(), filled(steps_), view(coefficients));
}

}  // namespace idfa
