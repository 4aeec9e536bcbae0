#include "core/fit/starts.h"

#include <complex>

#include "core/fit/few_rows.h"
#include "core/fit/neighbours.h"
#include "core/fit/newton.h"

namespace idfa {
namespace {

// Up to this size an exact decomposition costs little beside the fit.
constexpr arma::uword kSmallProblem = 200;

// An accurate start uses subspace iteration with this many spare columns and products with Sigma0.
constexpr arma::uword kSpareColumns = 5;
constexpr int kProducts = 4;

// A factor that lowers the objective by more than this beats a dozen exact copies of a variable.
constexpr double kBeyondClusters = 75.0;
// This many variables, those with the closest neighbours, are tried as the centre of a cluster.
constexpr arma::uword kCandidates = 16;
// A cluster is tight if a squared residual correlation exceeds this. Other starts find looser ones.
constexpr double kTight = 0.5;

// Returns an orthonormal basis of the columns by Cholesky QR. The ridge copes with dependence.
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

// Rotates two columns by the angle that maximises Kaiser's varimax criterion.
void varimax_pair(double* x, double* y, arma::uword rows) {
  std::complex<double> squares = 0.0;
  std::complex<double> fourth_powers = 0.0;
  for (arma::uword i = 0; i < rows; ++i) {
    const double u = x[i] * x[i] - y[i] * y[i];
    const double v = 2.0 * x[i] * y[i];
    squares += std::complex<double>(u, v);
    fourth_powers += std::complex<double>(u * u - v * v, 2.0 * u * v);
  }
  const double angle =
      0.25 * std::arg(fourth_powers - squares * squares / static_cast<double>(rows));
  const double cosine = std::cos(angle);
  const double sine = std::sin(angle);
  for (arma::uword i = 0; i < rows; ++i) {
    const double rotated = cosine * x[i] + sine * y[i];
    y[i] = cosine * y[i] - sine * x[i];
    x[i] = rotated;
  }
}

// Returns H after two sweeps of varimax, so that each column is roughly one cluster of variables.
// This rotation never reaches the user.
arma::mat rough_varimax(arma::mat H) {
  for (int sweep = 0; sweep < 2; ++sweep) {
    for (arma::uword a = 0; a < H.n_cols; ++a) {
      for (arma::uword b = 0; b < a; ++b) varimax_pair(H.colptr(a), H.colptr(b), H.n_rows);
    }
  }
  return H;
}

}  // namespace

Starts::Starts(const Covariance& sigma0, arma::uword factors, std::uint64_t seed, double ridge)
    : sigma0_(sigma0),
      factors_(factors),
      ridge_(ridge),
      seed_(seed),
      random_(seed, 0),
      ceiling_(sigma0.diagonal() - ridge) {
  if (sigma0.matrix() == nullptr || sigma0.size() > kSmallProblem || ridge > 0.0) return;
  arma::mat root = *sigma0.matrix();
  if (!cholesky(root, 1e-11)) return;
  const arma::mat inverse = invert_upper(root);
  ceiling_ = 1.0 / row_products(inverse, inverse);
  ceiling_known_ = true;
}

Starts Starts::for_run(int run) const {
  Starts own = *this;
  own.random_ = Random(seed_, static_cast<std::uint64_t>(run) + 1);
  return own;
}

arma::mat Starts::uniform_by_variable(arma::uword columns) {
  if (order_.is_empty())
    order_ = arma::stable_sort_index(sigma0_.times(arma::ones(sigma0_.size())));
  arma::mat out(order_.n_elem, columns, arma::fill::none);
  for (arma::uword j = 0; j < columns; ++j) {
    for (const arma::uword i : order_) out.at(i, j) = random_.uniform();
  }
  return out;
}

// Returns the leading eigenpairs of diag(scale) Sigma0 diag(scale), by randomised subspace
// iteration with `spare` extra columns.
Eigenpairs Starts::leading(const arma::vec& scale, arma::uword spare, int products) {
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
  return {arma::reverse(values.tail(count)),
          product(basis, arma::fliplr(vectors.tail_cols(count)))};
}

arma::vec Starts::leading_eigenvalues() {
  return leading(arma::ones(sigma0_.size()), 10, 20).values;
}

Model Starts::principal(const arma::vec& d, arma::uword spare, int products) {
  const arma::vec root = arma::sqrt(arma::clamp(d, 1e-6 * d.max() + 1e-12, arma::datum::inf));
  Eigenpairs pairs = leading(1.0 / root, spare, products);
  // The paper's step cannot revive a column of zeros, so a useless factor starts small instead.
  pairs.vectors.each_row() %=
      arma::sqrt(arma::clamp(pairs.values - 1.0, 1e-2 / (1.0 + ridge_), arma::datum::inf)).t();
  return {scale_rows(std::move(pairs.vectors), root), d, {}};
}

Model Starts::from_uniquenesses(const arma::vec& d) {
  if (sigma0_.matrix() != nullptr && sigma0_.size() <= kSmallProblem) {
    const Spectrum spectrum(*sigma0_.matrix(), d, factors_);
    if (spectrum.exists()) {
      const arma::mat H = spectrum.loadings(*sigma0_.matrix());
      if (!H.tail_cols(1).is_zero()) return {H, d, {}};
    }
  }
  return principal(d, kSpareColumns, kProducts);
}

Model Starts::standard() {
  const double share = static_cast<double>(factors_) / static_cast<double>(sigma0_.size());
  const arma::vec d = (1.0 - 0.5 * share) * ceiling_ + ridge_;
  std::optional<Model> exact = model_by_rows(sigma0_, d, factors_);
  return exact ? std::move(*exact) : principal(d, kSpareColumns, kProducts);
}

// The uniquenesses are random. The loadings are left inexact on purpose, which adds variety.
Model Starts::random() {
  return principal((0.02 + 0.98 * uniform_by_variable(1)) % ceiling_ + ridge_, 0, 2);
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
  if (model.H.n_cols < factors_ && model.mean.is_empty()) {
    if (std::optional<Model> best = model_by_rows(sigma0_, model.d, factors_))
      return std::move(*best);
  }
  while (model.H.n_cols < factors_) add_factor(model, uniform_by_variable(1) - 0.5, 20);
  return model;
}

// Returns an index drawn with probability proportional to its weight.
arma::uword Starts::pick(const arma::vec& weights) {
  double left = random_.uniform() * arma::accu(weights);
  for (arma::uword i = 0; i + 1 < weights.n_elem; ++i) {
    left -= weights[i];
    if (left < 0.0) return i;
  }
  return weights.n_elem - 1;
}

// Picks a variable by the size of its residuals, which a few random probes estimate. The factor is
// either nearly that variable itself, as in a Heywood solution, or follows its residuals.
arma::vec Starts::unexplained_factor(const Model& model) {
  const arma::vec weight = arma::sqrt((1.0 + ridge_) * Precision(model.H, model.d).diagonal());
  const auto residuals_times = [&](const arma::mat& v) -> arma::mat {
    return sigma0_.times(v) - model_times(model, v);
  };
  const arma::mat probed =
      scale_rows(residuals_times(scale_rows(uniform_by_variable(4) - 0.5, weight)), weight);
  const arma::uword chosen = order_[pick(row_products(probed, probed)(order_))];

  arma::vec indicator(sigma0_.size(), arma::fill::zeros);
  indicator[chosen] = 1.0;
  arma::vec factor = residuals_times(indicator);
  if (random_.uniform() < 0.5) {
    factor[chosen] += model.d[chosen] - ridge_;
    return factor * (0.95 / std::sqrt(std::max(factor[chosen], 1e-8)));
  }
  factor[chosen] = 0.0;
  const double largest = arma::abs(factor % weight).max();
  factor[chosen] = largest / weight[chosen];
  return factor * (0.7 / (largest + 1e-300));
}

Model Starts::exchanged(const Model& best) {
  Model model{rough_varimax(canonical_loadings(best)), best.d, best.mean, {}, best.slopes};
  const arma::vec strength = arma::sum(arma::square(model.H), 0).t();
  drop_factor(model, pick(1.0 / arma::square(strength + 1e-12)));
  const arma::vec factor = unexplained_factor(best);
  model.H = arma::join_rows(model.H, factor);

  // Uniquenesses start clear of the floor, so that the run can leave the boundary of `best`.
  constexpr double kept = 0.05;
  model.d -= ridge_;
  model.d = arma::max(model.d - arma::square(factor), kept * model.d);
  if (ceiling_known_) model.d = arma::max(model.d, kept * ceiling_);
  model.d += ridge_;
  return model;
}

std::optional<Model> Starts::with_tight_cluster(const Model& best) {
  Model model{canonical_loadings(best), best.d, best.mean, {}, best.slopes};
  const arma::mat weights = Precision(model.H, model.d).Y().head_cols(factors_);
  const arma::vec determinacies = arma::clamp(crossprod(model.H, weights).diag(), 0.0, 1.0 - 1e-12);
  const arma::uword weakest = determinacies.index_min();
  const double determinacy = determinacies[weakest];
  const double loss = 0.5 * (determinacy / (1.0 - determinacy) + std::log1p(-determinacy));
  if (!(loss < kBeyondClusters)) return std::nullopt;
  drop_factor(model, weakest);

  // `left` is the variance that the other factors leave. It is bounded below, since it is 0 for a
  // variable that coincides with a factor.
  const arma::vec left = arma::clamp(model.d, 1e-3, arma::datum::inf);
  const arma::vec scale = 1.0 / arma::sqrt(left);
  const auto residuals_times = [&](const arma::mat& v) -> arma::mat {
    const arma::mat scaled = scale_rows(v, scale);
    return scale_rows(arma::mat(sigma0_.times(scaled) - model.H * crossprod(model.H, scaled)),
                      scale);
  };
  const arma::vec closest =
      closest_cosines(residuals_times(uniform_by_variable(kSketchSize) - 0.5));
  const arma::uvec ranked = arma::stable_sort_index(closest % (model.d > 1e-3), "descend");
  arma::mat indicators(left.n_elem, std::min(kCandidates, left.n_elem), arma::fill::zeros);
  for (arma::uword c = 0; c < indicators.n_cols; ++c) indicators.at(ranked[c], c) = 1.0;
  const arma::mat correlations = residuals_times(indicators);

  double most = 0.5 * loss;
  std::optional<arma::uword> chosen;
  for (arma::uword c = 0; c < indicators.n_cols; ++c) {
    double gain = 0.0;
    bool tight = false;
    for (arma::uword i = 0; i < left.n_elem; ++i) {
      const double square = std::min(correlations.at(i, c) * correlations.at(i, c), 1.0 - 1e-6);
      if (i == ranked[c]) continue;
      gain -= 0.5 * std::log1p(-square);
      tight = tight || square > kTight;
    }
    if (tight && gain > most) std::tie(most, chosen) = std::pair(gain, c);
  }
  if (!chosen) return std::nullopt;
  const arma::vec factor = 0.998 * arma::clamp(correlations.col(*chosen), -1.0, 1.0) / scale;
  model.H = arma::join_rows(model.H, factor);
  model.d = arma::max(model.d - arma::square(factor), 0.004 * model.d);
  return model;
}

}  // namespace idfa
