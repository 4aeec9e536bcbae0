#include "core/infer/reported.h"

#include "core/rotation/descent.h"

namespace idfa {
namespace {

// This step gives the finite differences about seven correct digits.
constexpr double kNudge = 1e-7;

Model standardised(Model model) {
  arma::vec scale = row_products(model.H, model.H);
  for (arma::uword i = 0; i < scale.n_elem; ++i) {
    const double variance = scale[i] + model.d[i];
    model.d[i] /= variance;
    scale[i] = 1.0 / std::sqrt(variance);
  }
  model.H = scale_rows(std::move(model.H), scale);
  return model;
}

arma::mat factor_covariances(const arma::mat& rotmat) {
  arma::mat phi = crossprod(rotmat, rotmat);
  invert_definite(phi);
  return phi;
}

// Returns H' Sigma^-1 H, which is zero below the diagonal for the loadings of canonical_loadings().
// Factors that are fully determined tie in that matrix, so between two of them H'H takes its place.
arma::mat canonical_conditions(const arma::mat& loadings, const arma::vec& d) {
  arma::mat slope = crossprod(view(Precision(loadings, d).Y()).column_block(0, loadings.n_cols),
                              view(loadings), 1);
  const arma::mat products = crossprod(loadings, loadings);
  const auto tied = [&](arma::uword j) { return slope.at(j, j) > 1.0 - 1e-5; };
  for (arma::uword b = 0; b < slope.n_cols; ++b) {
    for (arma::uword a = b + 1; a < slope.n_rows; ++a) {
      if (tied(a) && tied(b)) slope.at(a, b) = products.at(a, b);
    }
  }
  return slope;
}

}  // namespace

Reported::Reported(Model model, Reporting how)
    : model_(how.standardise ? standardised(std::move(model)) : std::move(model)),
      how_(std::move(how)),
      equations_(equations(model_, how_.rotmat)),
      values_(values(model_, how_.rotmat)) {
  const arma::uword count = equations_.n_elem;
  arma::mat jacobian(count, count, arma::fill::none);
  for (arma::uword j = 0; j < count; ++j) {
    arma::mat rotmat = how_.rotmat;
    rotmat[j] += kNudge;
    const arma::mat moved = equations(model_, rotmat);
    for (arma::uword i = 0; i < count; ++i) jacobian.at(i, j) = (moved[i] - equations_[i]) / kNudge;
  }
  // The Jacobian is inverted through the normal equations, with its rows scaled to unit length.
  arma::vec scale = row_products(jacobian, jacobian);
  for (double& x : scale) x = 1.0 / (x + 1e-12);
  const arma::mat weighted = scale_rows(jacobian, scale);
  arma::mat inverse = crossprod(jacobian, weighted);
  if (std::isfinite(invert_definite(inverse)) && largest(inverse) < 1e11) {
    correction_ = product(inverse, weighted.t());
  }
}

arma::mat Reported::equations(const Model& model, const arma::mat& rotmat) const {
  const arma::mat phi = factor_covariances(rotmat);
  const arma::mat pattern = product(how_.normalise ? kaiser_normalised(model.H) : model.H, rotmat);
  arma::mat out;
  if (how_.criterion) {
    arma::mat gradient = pattern;
    how_.criterion->evaluate(gradient);
    out = projected_gradient(crossprod(pattern, gradient), how_.oblique ? phi : arma::mat());
  } else {
    out = canonical_conditions(pattern, model.d);
  }
  // The constraints fill the entries that hold no condition: the diagonal for an oblique rotation,
  // and otherwise the upper triangle too.
  for (arma::uword b = 0; b < out.n_cols; ++b) {
    for (arma::uword a = how_.oblique ? b : 0; a <= b; ++a) out.at(a, b) = phi.at(a, b);
  }
  return out;
}

arma::vec Reported::values(const Model& model, const arma::mat& rotmat) const {
  const arma::mat final_rotmat =
      how_.promax ? product(rotmat, promax_step(product(model.H, rotmat), *how_.promax)) : rotmat;
  const arma::mat loadings = product(model.H, final_rotmat);
  std::vector<double> out(loadings.begin(), loadings.end());
  if (how_.correlations) {
    const arma::mat phi = factor_covariances(final_rotmat);
    for (arma::uword b = 0; b < phi.n_cols; ++b) {
      out.insert(out.end(), phi.colptr(b) + b + 1, phi.colptr(b) + phi.n_rows);
    }
  }
  out.insert(out.end(), model.d.begin(), model.d.end());
  return arma::vec(out);
}

arma::vec Reported::change(const Model& along) const {
  const double step = kNudge / std::max({largest(along.H), largest(along.d), 1e-100});
  Model moved = model_;
  add_scaled(moved.H, step, along.H);
  add_scaled(moved.d, step, along.d);
  if (how_.standardise) moved = standardised(std::move(moved));

  arma::mat violation = equations(moved, how_.rotmat);
  add_scaled(violation, -1.0, equations_);
  arma::mat rotmat = how_.rotmat;
  add_scaled(rotmat, -1.0, product(correction_, arma::vec(violation.memptr(), violation.n_elem)));
  arma::vec out = values(moved, rotmat);
  add_scaled(out, -1.0, values_);
  out /= step;
  return out;
}

}  // namespace idfa
