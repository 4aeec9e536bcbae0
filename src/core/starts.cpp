#include "starts.h"

#include "newton.h"
#include "tune.h"

namespace idfa {
namespace {

// Up to this size an exact decomposition costs little beside the fit.
constexpr arma::uword kSmallProblem = 200;

// An orthonormal basis of the columns, by Cholesky; the ridge copes with dependent columns.
arma::mat orthonormalise(const arma::mat& columns) {
  arma::mat root = crossprod(columns, columns);
  root.diag() += 1e-12 * root.diag() + 1e-300;
  return cholesky(root) ? product(columns, invert_upper(root)) : columns;
}

// Drops factor `j`, leaving its variance with the uniquenesses.
void drop_factor(Model& model, arma::uword j) {
  model.d += arma::square(model.H.col(j));
  model.H.shed_col(j);
}

// Rotates towards simple structure by a few quartimax steps, so that a column is one cluster.
arma::mat simple_structure(const arma::mat& H) {
  arma::mat rotated = H;
  for (int sweep = 0; sweep < TUNE(SW, 2); ++sweep) {
    for (arma::uword a = 0; a < H.n_cols; ++a) {
      for (arma::uword b = 0; b < a; ++b) {
        double* x = rotated.colptr(a);
        double* y = rotated.colptr(b);
        double su = 0, sv = 0, c = 0, dd = 0;
        for (arma::uword i = 0; i < H.n_rows; ++i) {
          const double u = x[i] * x[i] - y[i] * y[i], v = 2 * x[i] * y[i];
          su += u; sv += v; c += u * u - v * v; dd += 2 * u * v;
        }
        const double angle = 0.25 * std::atan2(dd - 2 * su * sv / H.n_rows, c - (su * su - sv * sv) / H.n_rows);
        const double co = std::cos(angle), si = std::sin(angle);
        for (arma::uword i = 0; i < H.n_rows; ++i) {
          const double t = co * x[i] + si * y[i];
          y[i] = co * y[i] - si * x[i];
          x[i] = t;
        }
      }
    }
  }
  return rotated;
}

}  // namespace

Starts::Starts(const Covariance& sigma0, arma::uword factors, std::uint64_t seed)
    : sigma0_(sigma0),
      factors_(factors),
      engine_(seed),
      order_(arma::stable_sort_index(sigma0.times(arma::ones(sigma0.size())))),
      ceiling_(sigma0.diagonal()) {
  if (sigma0.matrix() == nullptr || sigma0.size() > kSmallProblem) return;
  arma::mat root = *sigma0.matrix();
  if (!cholesky(root, 1e-11)) return;
  const arma::mat inverse = invert_upper(root);
  ceiling_ = 1.0 / row_products(inverse, inverse);
}

// The standard fixes the engine's output but not that of its distributions.
double Starts::uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }

arma::mat Starts::uniform_by_variable(arma::uword columns) {
  arma::mat out(order_.n_elem, columns, arma::fill::none);
  for (arma::uword j = 0; j < columns; ++j) {
    for (const arma::uword i : order_) out.at(i, j) = uniform();
  }
  return out;
}

// Eigenpairs of diag(scale) Sigma0 diag(scale), from a random subspace with `spare` extra columns.
Starts::Eigenpairs Starts::leading(const arma::vec& scale, arma::uword spare, int products) {
  const arma::uword count = factors_;
  arma::mat image = uniform_by_variable(std::min(count + spare, sigma0_.size())) - 0.5;
  arma::mat basis;
  for (int i = 0; i < products; ++i) {
    basis = orthonormalise(image);
    image = scale_rows(sigma0_.times(scale_rows(basis, scale)), scale);
  }
  arma::vec values;
  arma::mat vectors;
  arma::eig_sym(values, vectors, arma::mat(arma::symmatu(crossprod(basis, image))));
  return {arma::reverse(values.tail(count)), product(basis, arma::fliplr(vectors.tail_cols(count)))};
}

arma::vec Starts::leading_eigenvalues() {
  return leading(arma::ones(sigma0_.size()), 10, 20).values;
}

Model Starts::principal(const arma::vec& d, arma::uword spare, int products) {
  const arma::vec root = arma::sqrt(arma::clamp(d, 1e-6 * d.max() + 1e-12, arma::datum::inf));
  Eigenpairs pairs = leading(1.0 / root, spare, products);
  // The paper's step cannot revive a column of zeros, so a useless factor starts small instead.
  pairs.vectors.each_row() %= arma::sqrt(arma::clamp(pairs.values - 1.0, 1e-2, arma::datum::inf)).t();
  return {scale_rows(std::move(pairs.vectors), root), d, {}};
}

Model Starts::from_uniquenesses(const arma::vec& d) {
  if (sigma0_.matrix() != nullptr && sigma0_.size() <= TUNE(EX, kSmallProblem)) {
    const Spectrum spectrum(*sigma0_.matrix(), d, factors_);
    if (spectrum.exists()) {
      const arma::mat H = spectrum.loadings(*sigma0_.matrix());
      if (!H.tail_cols(1).is_zero()) return {H, d, {}};
    }
  }
  return principal(d, 5, TUNE(PR, 4));
}

Model Starts::standard() {
  const double share = static_cast<double>(factors_) / static_cast<double>(sigma0_.size());
  return from_uniquenesses((1.0 - 0.5 * share) * ceiling_);
}

Model Starts::random() {
  arma::vec u = uniform_by_variable(1);
  const double pw = TUNE(PW, 1);
  arma::vec d = (0.02 + 0.98 * arma::pow(u, pw));
  if (TUNE(CE, 1)) d %= ceiling_;
  return principal(d, TUNE(RS, 0), TUNE(RP, 2));
}

// Adds the factor that lowers the objective most along Sigma^-1 Sigma0 applied `refinements` times
// to `direction`. That is a power iteration towards the best new factor of all.
void Starts::add_factor(Model& model, arma::vec direction, int refinements) const {
  arma::vec image = sigma0_.times(direction);
  {
    const Precision precision(model.H, model.d);
    for (int i = 0; i < refinements && precision.exists(); ++i) {
      direction = arma::normalise(precision.times(image));
      image = sigma0_.times(direction);
    }
  }
  const arma::vec implied = model_times(model, direction);
  const double variance = inner(direction, implied);
  const double excess = std::max(inner(direction, image) / variance - 1.0, 1e-6);
  model.H = arma::join_rows(model.H, implied * std::sqrt(excess / variance));
}

Model Starts::resized(Model model) {
  if (model.H.n_cols > factors_) model.H = canonical_loadings(model);
  while (model.H.n_cols > factors_) drop_factor(model, model.H.n_cols - 1);
  while (model.H.n_cols < factors_) add_factor(model, uniform_by_variable(1) - 0.5, 20);
  return model;
}

// An index drawn with probability proportional to its weight.
arma::uword Starts::pick(const arma::vec& weights) {
  double left = uniform() * arma::accu(weights);
  for (arma::uword i = 0; i + 1 < weights.n_elem; ++i) {
    left -= weights[i];
    if (left < 0.0) return i;
  }
  return weights.n_elem - 1;
}

Model Starts::exchanged(const Model& best) {
  Model model = best;
  model.H = simple_structure(canonical_loadings(best));
  const arma::vec strength = arma::sum(arma::square(model.H), 0).t();
  const arma::uword out = pick(1.0 / arma::pow(strength + 1e-12, TUNE(SP, 2)));

  const Precision precision(best.H, best.d);
  arma::vec column;
  // variable with large residuals
  const arma::vec sc = arma::sqrt(precision.diagonal());
  const arma::mat probes = scale_rows(uniform_by_variable(TUNE(PB, 4)) - 0.5, sc);
  const arma::mat res = scale_rows(sigma0_.times(probes) - model_times(best, probes), sc);
  const arma::vec w = arma::pow(row_products(res, res), TUNE(WP, 1));
  const arma::uword v = order_[pick(w(order_))];
  arma::vec unit(sigma0_.size(), arma::fill::zeros);
  unit[v] = 1.0;
  if (uniform() < TUNE(HW, 0.5)) {
    // the variable itself becomes a factor
    column = sigma0_.times(unit) - product(best.H, best.H.row(v).t());
    column /= std::sqrt(std::max(column[v], 1e-8));
    column *= TUNE(HS, 0.95);
  } else {
    column = sigma0_.times(unit) - model_times(best, unit);
    column[v] = 0;
    double big = arma::abs(column % sc).max();
    column[v] = big / sc[v];
    column *= TUNE(CS, 0.7) / (big + 1e-300);
  }
  model.d += arma::square(model.H.col(out));
  model.H.col(out) = column;
  model.d = arma::max(model.d - arma::square(column), 0.05 * model.d);
  model.d = arma::max(model.d, TUNE(LF, 0.05) * ceiling_ % (ceiling_ < 1.0));
  return model;
}

}  // namespace idfa
