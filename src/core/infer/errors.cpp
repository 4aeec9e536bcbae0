#include "core/infer/errors.h"

#include "core/fit/row.h"

namespace idfa {
namespace {

arma::vec flattened(const Model& model) {
  std::vector<double> out(model.H.begin(), model.H.end());
  out.insert(out.end(), model.d.begin(), model.d.end());
  out.insert(out.end(), model.mean.begin(), model.mean.end());
  return arma::vec(out);
}

Model shaped_like(const Model& model, const double* flat) {
  const arma::uword p = model.H.n_rows;
  flat += model.H.n_elem;
  return {arma::mat(flat - model.H.n_elem, p, model.H.n_cols), arma::vec(flat, p),
          arma::vec(flat + p, p)};
}

// The Hessian is singular along rotations of H. Nothing reported moves that way, so any curvature
// may stand there.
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

}  // namespace

Moves normal_moves(const Sensitivity& sensitivity) {
  return {sensitivity.normal_count(),
          [&](std::size_t i) { return sensitivity.response(sensitivity.normal(i)); }};
}

Moves unit_moves(const Sensitivity& sensitivity, const Influence& influence, const Units& units) {
  return {units.ends.size(), [&](std::size_t unit) {
            return sensitivity.response(sensitivity.disturbance(influence.of(units, unit)));
          }};
}

Curvature::Curvature(const Objective& objective, Model model, const arma::vec& free,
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

Moves Curvature::normal_moves() const {
  return {root_.n_cols, [this](std::size_t i) { return shaped_like(model_, root_.colptr(i)); }};
}

Moves Curvature::unit_moves(const View& data, double total, const Units& units) const {
  return {units.ends.size(), [this, data, total, &units](std::size_t unit) {
            arma::vec score(root_.n_rows, arma::fill::zeros);
            units.for_each_row(unit, [&](std::size_t row, double multiplier) {
              add_scaled(score, multiplier / total, flattened(Row(data, row, model_).gradient()));
            });
            return shaped_like(model_, product(root_, crossprod(root_, score)).memptr());
          }};
}

arma::mat reported_covariance(const Moves& moves, const Reported& reported, bool full, int threads,
                              const Poll& poll) {
  constexpr std::size_t batch = 128;
  arma::mat out(reported.size(), full ? reported.size() : 1, arma::fill::zeros);
  for (std::size_t first = 0; first < moves.count; first += batch) {
    arma::mat root(reported.size(), std::min(batch, moves.count - first), arma::fill::none);
    parallel_for(root.n_cols, threads, [&](std::size_t i) {
      const arma::vec change = reported.change(moves.at(first + i));
      std::copy(change.begin(), change.end(), root.colptr(i));
    });
    if (full) {
      add_product(out, root, transposed(view(root)));
    } else {
      add_scaled(out, 1.0, row_products(root, root));
    }
    poll(static_cast<double>(first + root.n_cols) / static_cast<double>(moves.count));
  }
  return out;
}

std::pair<double, double> expected_misfits(const Sensitivity& sensitivity,
                                           const Influence& influence, const Units& units,
                                           int threads, const Poll& poll) {
  arma::vec of_model(units.ends.size(), arma::fill::none);
  arma::vec of_null(units.ends.size(), arma::fill::none);
  polled_for(units.ends.size(), threads, poll, [&](std::size_t unit) {
    arma::mat change = influence.of(units, unit);
    of_model[unit] = sensitivity.misfit(change);
    change.diag().zeros();
    of_null[unit] = 0.5 * inner(change, change);
  });
  return {arma::accu(of_model), arma::accu(of_null)};
}

}  // namespace idfa
