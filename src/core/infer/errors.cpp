#include "core/infer/errors.h"

#include "core/fit/row.h"

namespace idfa {
namespace {

// The Hessian is singular along rotations of H, so this adds curvature in those directions. The
// amount does not matter, because no reported parameter changes along them.
void fill_rotations(arma::mat& hessian, const arma::mat& H) {
  const arma::uword p = H.n_rows;
  for (arma::uword a = 0; a < H.n_cols; ++a) {
    for (arma::uword b = 0; b < H.n_cols; ++b) {
      for (arma::uword j = 0; j < p && a != b; ++j) {
        double* column = hessian.colptr(a * p + j);
        fastest_kernels().add_scaled(H.at(j, b), H.colptr(b), column + a * p, p);
        fastest_kernels().add_scaled(-H.at(j, b), H.colptr(a), column + b * p, p);
      }
    }
  }
}

// Returns the sum of signs[i] v v' over the vectors v = at(i) of length `size` or, unless `full`,
// the diagonal of that sum.
arma::mat sum_of_outer_products(const std::function<arma::vec(std::size_t)>& at, arma::uword size,
                                const arma::vec& signs, bool full, int threads, const Poll& poll) {
  constexpr std::size_t batch = 128;
  const AmbientThreads ambient(threads);
  arma::mat out(size, full ? size : 1, arma::fill::zeros);
  for (std::size_t first = 0; first < signs.n_elem; first += batch) {
    arma::mat root(size, std::min(batch, signs.n_elem - first), arma::fill::none);
    arma::mat signed_root(root.n_rows, root.n_cols, arma::fill::zeros);
    parallel_for(root.n_cols, threads, [&](std::size_t i) {
      const arma::vec v = at(first + i);
      std::copy(v.begin(), v.end(), root.colptr(i));
      fastest_kernels().add_scaled(signs[first + i], v.memptr(), signed_root.colptr(i), size);
    });
    if (full) {
      add_product(out, root, signed_root.t());
    } else {
      add_scaled(out, 1.0, row_products(root, signed_root));
    }
    poll(static_cast<double>(first + root.n_cols) / static_cast<double>(signs.n_elem));
  }
  return out;
}

// Up to this many parameters, adding a unit's outer product to a covariance matrix costs much less
// than computing the unit's effect on the reported parameters.
constexpr arma::uword kMostPooled = 300;

}  // namespace

Perturbations normal_perturbations(const Sensitivity& sensitivity) {
  return {arma::vec(sensitivity.normal_count(), arma::fill::ones),
          [&](std::size_t i) { return sensitivity.response(sensitivity.normal(i)); }};
}

// Where units far outnumber the parameters, the columns of a Cholesky factor of their disturbances'
// covariance replace them, and give the same sandwich.
Perturbations unit_perturbations(const Sensitivity& sensitivity, const Influence& influence,
                                 const Units& units, int threads, const Poll& poll) {
  const auto of_unit = [&](std::size_t unit) {
    return sensitivity.disturbance(influence.of(units, unit));
  };
  const auto size = static_cast<arma::uword>(sensitivity.normal_count());
  if (size <= kMostPooled && units.signs.n_elem > 3 * size) {
    arma::mat root =
        sum_of_outer_products([&](std::size_t unit) { return flattened(of_unit(unit)); }, size,
                              units.signs, true, threads, poll);
    root.diag() *= 1.0 + 1e-11;  // the matrix is singular, since `among` is symmetric
    if (cholesky(root)) {
      return {arma::vec(size, arma::fill::ones), [&, root = arma::mat(root.t())](std::size_t i) {
                return sensitivity.response(sensitivity.unflattened(root.colptr(i)));
              }};
    }
  }
  return {units.signs,
          [&, of_unit](std::size_t unit) { return sensitivity.response(of_unit(unit)); }};
}

NumericalHessian::NumericalHessian(const Objective& objective, Model model, const arma::vec& free,
                                   const Poll& poll)
    : model_(std::move(model)) {
  constexpr double step = 2e-7;
  const arma::vec at = flattened(model_);
  const arma::vec slope = flattened(objective.evaluate(model_).gradient);
  arma::vec moving(at.n_elem, arma::fill::ones);
  std::copy(free.begin(), free.end(), moving.begin() + model_.H.n_elem);

  arma::mat hessian(at.n_elem, at.n_elem, arma::fill::zeros);
  for (arma::uword j = 0; j < at.n_elem; ++j) {
    arma::vec moved = at;
    moved[j] += step;
    const arma::vec next =
        flattened(objective.evaluate(shaped_like(model_, moved.memptr())).gradient);
    if (next.n_elem != at.n_elem) return;
    for (arma::uword i = 0; i < at.n_elem; ++i) {
      const double half = 0.5 * moving[i] * moving[j] * (next[i] - slope[i]) / step;
      hessian.at(i, j) += half;
      hessian.at(j, i) += half;
    }
    hessian.at(j, j) += 1.0 - moving[j];
    poll(static_cast<double>(j) / static_cast<double>(at.n_elem));
  }
  fill_rotations(hessian, model_.H);
  if (!cholesky(hessian)) return;
  arma::mat root = scale_rows(invert_upper(hessian), moving);
  if (largest(row_products(root, root)) < 1e5) root_ = std::move(root);
}

Perturbations NumericalHessian::normal_perturbations() const {
  return {arma::vec(root_.n_cols, arma::fill::ones),
          [this](std::size_t i) { return shaped_like(model_, root_.colptr(i)); }};
}

Perturbations NumericalHessian::unit_perturbations(const View& data, double total,
                                                   const Units& units) const {
  return {units.signs, [this, data, total, &units](std::size_t unit) {
            arma::vec score(root_.n_rows, arma::fill::zeros);
            units.for_each_row(unit, [&](std::size_t row, double multiplier) {
              add_scaled(score, multiplier / total, flattened(Row(data, row, model_).gradient()));
            });
            return shaped_like(model_, product(root_, crossprod(root_, score)).memptr());
          }};
}

arma::mat reported_covariance(const Perturbations& perturbations, const Reported& reported,
                              bool full, int threads, const Poll& poll) {
  const auto change = [&](std::size_t i) { return reported.change(perturbations.at(i)); };
  return sum_of_outer_products(change, reported.size(), perturbations.signs, full, threads, poll);
}

}  // namespace idfa
