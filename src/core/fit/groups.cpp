#include "core/fit/groups.h"

namespace idfa {
namespace {

// Returns [L_g, alpha_g], which maps [z, 1] to group g's factors when z is standard normal.
arma::mat factor_map(const arma::mat& groups, std::size_t g) {
  return groups.cols(g * (groups.n_rows + 1), (g + 1) * (groups.n_rows + 1) - 1);
}

void set_factor_map(arma::mat& groups, std::size_t g, const arma::mat& map) {
  std::copy(map.begin(), map.end(), groups.colptr(g * map.n_cols));
}

// Returns Psi_g, the covariance of group g's factors.
arma::mat group_covariances(const arma::mat& groups, std::size_t g) {
  const arma::mat root = factor_map(groups, g).head_cols(groups.n_rows);
  return product(root, root.t());
}

// Writes `part`, times `scale`, to the rows of group g.
void set_rows(arma::mat& whole, std::size_t g, double scale, const arma::mat& part) {
  whole.rows(g * part.n_rows, (g + 1) * part.n_rows - 1) = scale * part;
}

}  // namespace

Groups::Groups(std::vector<Group> groups, std::shared_ptr<const Covariance> within, Sharing sharing)
    : groups_(std::move(groups)), within_(std::move(within)), sharing_(std::move(sharing)) {}

Groups Groups::freeing(Parameter parameter, arma::uword variable) const {
  Sharing sharing = sharing_;
  sharing.free.at(variable, parameter) = 1.0;
  return {groups_, within_, std::move(sharing)};
}

bool Groups::origin_is_fixed() const {
  for (arma::uword j = 0; j < sharing_.free.n_rows; ++j) {
    if (is_free(kLoadings, j) && !is_free(kIntercepts, j)) return true;
  }
  return false;
}

Model Groups::rows_of(const Model& model, std::size_t g) const {
  const arma::uword p = within_->size();
  const arma::span own(g * p, (g + 1) * p - 1);
  return {model.H.rows(own), model.d(own), model.mean(own)};
}

Model Groups::model_of(const Model& model, std::size_t g) const {
  Model own = rows_of(model, g);
  const arma::mat mapped = product(own.H, factor_map(model.groups, g));
  own.H = mapped.head_cols(model.H.n_cols);
  add_scaled(own.mean, 1.0, mapped.col(model.H.n_cols));
  return own;
}

Evaluation Groups::evaluate_group(const Model& own, std::size_t g) const {
  if (largest(sharing_.standardised) == 0.0) return groups_[g].objective->evaluate(own);
  Model unit = own;
  arma::vec scale = row_products(own.H, own.H);
  for (arma::uword j = 0; j < scale.n_elem; ++j) {
    scale[j] = sharing_.standardised[j] > 0.0
                   ? 1.0 / std::sqrt(scale[j] + own.d[j] - sharing_.ridge)
                   : 1.0;
    unit.d[j] = sharing_.ridge + (own.d[j] - sharing_.ridge) * scale[j] * scale[j];
  }
  unit.H = scale_rows(own.H, scale);
  unit.mean = scale_rows(own.mean, scale);
  Evaluation at = groups_[g].objective->evaluate(unit);
  if (!std::isfinite(at.value)) return at;

  Model& slope = at.gradient;
  const arma::vec along = row_products(slope.H, unit.H);
  for (arma::uword j = 0; j < scale.n_elem; ++j) {
    if (sharing_.standardised[j] == 0.0) continue;
    // This is the chain rule's term: the derivative in the log of the standardising variance.
    const double through = -0.5 * (along[j] + slope.mean[j] * unit.mean[j]) -
                           slope.d[j] * (unit.d[j] - sharing_.ridge);
    for (arma::uword a = 0; a < own.H.n_cols; ++a) {
      slope.H.at(j, a) = scale[j] * (slope.H.at(j, a) + 2.0 * through * unit.H.at(j, a));
    }
    slope.mean[j] *= scale[j];
    slope.d[j] = scale[j] * scale[j] * (slope.d[j] + through);
    at.information[j] *= std::pow(scale[j], 4.0);
  }
  return at;
}

void Groups::tie(arma::mat& rows, Parameter parameter, bool by_share) const {
  const arma::uword p = within_->size();
  const double even = 1.0 / static_cast<double>(groups_.size());
  for (arma::uword a = 0; a < rows.n_cols; ++a) {
    for (arma::uword j = 0; j < p; ++j) {
      if (is_free(parameter, j)) continue;
      const double first = rows.at(j, a);  // so that equal copies stay exactly as they are
      double mean = first;
      for (std::size_t g = 1; g < groups_.size(); ++g)
        mean += (by_share ? groups_[g].share : even) * (rows.at(g * p + j, a) - first);
      for (std::size_t g = 0; g < groups_.size(); ++g) rows.at(g * p + j, a) = mean;
    }
  }
}

Evaluation Groups::evaluate(const Model& model) const {
  Evaluation total{0.0, 0.0, model, model.d, model.d, 0.0};
  Model& slope = total.gradient;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const Evaluation at = evaluate_group(model_of(model, g), g);
    if (!std::isfinite(at.value)) return {};
    const double share = groups_[g].share;
    total.value += share * at.value;
    total.rounding += share * at.rounding;
    arma::mat both = arma::join_rows(at.gradient.H, at.gradient.mean);
    both *= share;
    set_rows(slope.H, g, 1.0, product(both, factor_map(model.groups, g).t()));
    set_factor_map(slope.groups, g,
                   crossprod(view(model.H).row_block(g * both.n_rows, both.n_rows), view(both), 1));
    set_rows(slope.mean, g, share, at.gradient.mean);
    set_rows(slope.d, g, share, at.gradient.d);
    set_rows(total.gradient_rounding, g, share, at.gradient_rounding);
    set_rows(total.information, g, share, at.information);
  }
  if (origin_is_fixed()) slope.groups.col(model.H.n_cols).zeros();
  tie(slope.H, kLoadings);
  tie(slope.mean, kIntercepts);
  for (arma::vec* rows : {&slope.d, &total.gradient_rounding, &total.information})
    tie(*rows, kUniquenesses);
  Model v = slope;
  scale_gradient(model, total.information, v);
  total.fixed_point_residual = std::max({largest(v.H), largest(v.mean), largest(v.groups)});
  return total;
}

arma::mat Groups::scores(const Model& model) const {
  Sharing nothing = sharing_;
  nothing.free.ones();
  const Groups separate(groups_, within_, std::move(nothing));
  const Point point{model, separate.evaluate(model)};
  const Model& slope = point.at.gradient;
  Model step = slope;
  separate.precondition(point, step);
  const arma::vec along = row_products(slope.H, step.H);
  arma::mat out(arma::size(sharing_.free), arma::fill::zeros);
  for (arma::uword i = 0; i < along.n_elem; ++i) {
    out.at(i % out.n_rows, kLoadings) += along[i];
    out.at(i % out.n_rows, kIntercepts) += slope.mean[i] * step.mean[i];
    out.at(i % out.n_rows, kUniquenesses) += slope.d[i] * step.d[i];
  }
  return out;
}

arma::mat Groups::pooled_covariances(const Model& model) const {
  arma::mat psi(model.H.n_cols, model.H.n_cols, arma::fill::eye);
  psi *= 1e-9;  // keeps it non-singular if a factor fades away
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    add_scaled(psi, groups_[g].share, group_covariances(model.groups, g));
  }
  return psi;
}

// The paper's step moves a variable's loadings and intercept in proportion to its uniqueness. Here
// its variance given the other variables is used instead, so that they also move at d_i = 0.
// Likewise it moves a group's factor means and covariances in proportion to Psi_g. Here the error
// covariance of the factor scores is added, so that they also move where Psi_g is singular.
void Groups::scale_gradient(const Model& model, const arma::vec& information, Model& v) const {
  const arma::uword p = within_->size();
  arma::vec precisions(p, arma::fill::zeros);
  for (arma::uword i = 0; i < information.n_elem; ++i) precisions[i % p] += 2.0 * information[i];
  const auto lengths = [&](Parameter parameter) {
    arma::vec out(information.n_elem, arma::fill::none);
    for (arma::uword i = 0; i < out.n_elem; ++i) {
      const double copies = is_free(parameter, i % p) ? 1.0 / groups_[i / p].share
                                                      : static_cast<double>(groups_.size());
      out[i] = copies / std::sqrt(precisions[i % p]);
    }
    return out;
  };
  arma::mat inverse = pooled_covariances(model);
  invert_definite(inverse);
  v.H = product(scale_rows(v.H, lengths(kLoadings)), inverse);
  v.mean = scale_rows(v.mean, lengths(kIntercepts));
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const arma::mat loadings = model.H.rows(g * p, (g + 1) * p - 1);
    arma::vec weights(p, arma::fill::none);
    for (arma::uword j = 0; j < p; ++j) weights[j] = 1.0 / std::max(model.d[g * p + j], 1e-6);
    arma::mat spread = crossprod(loadings, scale_rows(loadings, weights));
    add_scaled(spread, 1.0, inverse);
    if (!std::isfinite(invert_definite(spread))) spread.zeros();
    add_scaled(spread, 1.0, group_covariances(model.groups, g));
    arma::mat map = product(spread, factor_map(v.groups, g));
    for (arma::uword i = 0; i < map.n_elem; ++i) {
      map[i] *=
          (1.0 + sharing_.ridge) * (i < map.n_elem - map.n_rows ? 0.5 : 1.0) / groups_[g].share;
    }
    set_factor_map(v.groups, g, map);
  }
}

void Groups::precondition(const Point& point, Model& v) const {
  scale_gradient(point.model, point.at.information, v);
  v.d /= point.at.information;
}

// One group's expected moments after the first partial minimisation (the E step). With
// u = [factors, 1] and e the unique parts, the gradient gives all that the second needs:
// E[e u'] = -D slopes, and E[e^2] = d - 2 d^2 (the gradient in d).
struct Groups::Completed {
  arma::mat moments;  // E[u u']
  arma::mat slopes;
  arma::vec squares;  // E[e^2]
  arma::vec d;
};

// The first partial minimisation (the E step) finds each group's expected moments separately. The
// second (the M step) updates each group's factor means and covariances, regresses each variable on
// the factors of all groups, and sets d to the residual variances.
std::optional<Model> Groups::step(const Point& point, double floor) const {
  const arma::uword k = point.model.H.n_cols;
  Model next = point.model;
  std::vector<Completed> completed;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const Model own = model_of(point.model, g);
    const Model gradient = evaluate_group(own, g).gradient;
    const arma::mat both = arma::join_rows(gradient.H, gradient.mean);
    const arma::mat shift = crossprod(own.H, both);  // [I, 0] - E[z [z, 1]']
    arma::mat map(k + 1, k + 1, arma::fill::eye);
    arma::mat moments = map;
    arma::mat root(k, k, arma::fill::none);
    const arma::mat old = factor_map(point.model.groups, g);
    arma::vec centre = -shift.col(k);  // E z, unless the group's factor means must stay at 0
    if (g == 0 && origin_is_fixed()) centre.zeros();
    for (arma::uword a = 0; a < k; ++a) {
      for (arma::uword b = 0; b <= k; ++b) {
        map.at(a, b) = old.at(a, b);
        moments.at(a, b) = moments.at(b, a) = (a == b ? 1.0 : 0.0) - shift.at(a, b);
        if (b < k) root.at(a, b) = moments.at(a, b) - centre[a] * centre[b];
      }
    }
    if (!cholesky(root)) return std::nullopt;
    arma::mat update = moments;  // [[root', centre], [0, 1]]
    for (arma::uword b = 0; b < k; ++b) {
      update.at(b, k) = centre[b];
      for (arma::uword a = 0; a <= k; ++a) update.at(a, b) = a < k ? root.at(b, a) : 0.0;
    }
    set_factor_map(next.groups, g, product(old, update));

    arma::vec squares = own.d;
    add_scaled(squares, -2.0, scale_rows(scale_rows(gradient.d, own.d), own.d));
    const arma::mat map_transposed = map.t();
    completed.push_back({product(map, product(moments, map_transposed)),
                         product(both, map_transposed), squares, own.d});
  }
  for (arma::uword j = 0; j < within_->size(); ++j) regress(completed, j, next);
  tie(next.d, kUniquenesses, true);
  for (arma::uword i = 0; i < next.d.n_elem; ++i) {
    next.d[i] = point.model.d[i] > 0.0 ? std::max(next.d[i], floor) : 0.0;
  }
  return next;
}

// Updates variable j's loadings and intercepts by weighted least squares on the expected moments,
// and sets its d in each group to the residual variance.
void Groups::regress(const std::vector<Completed>& completed, arma::uword j, Model& model) const {
  const arma::uword k = model.H.n_cols;
  const arma::uword loadings = k * (is_free(kLoadings, j) ? groups_.size() : 1);
  const arma::uword size = loadings + (is_free(kIntercepts, j) ? groups_.size() : 1);
  const auto place = [&](std::size_t g, arma::uword a) {
    return a < k ? a + (is_free(kLoadings, j) ? g * k : 0)
                 : loadings + (is_free(kIntercepts, j) ? g : 0);
  };
  arma::mat inverse(size, size, arma::fill::zeros);
  arma::vec downhill(size, arma::fill::zeros);
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const double weight = groups_[g].share / std::max(completed[g].d[j], 1e-8);
    for (arma::uword a = 0; a <= k; ++a) {
      downhill[place(g, a)] -= groups_[g].share * completed[g].slopes.at(j, a);
      for (arma::uword b = 0; b <= k; ++b) {
        inverse.at(place(g, a), place(g, b)) += weight * completed[g].moments.at(a, b);
      }
    }
  }
  if (!std::isfinite(invert_definite(inverse))) inverse.zeros();
  const arma::vec move = product(inverse, downhill);

  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const Completed& group = completed[g];
    const arma::uword row = g * within_->size() + j;
    model.d[row] = group.squares[j];
    for (arma::uword a = 0; a <= k; ++a) {
      (a < k ? model.H.at(row, a) : model.mean[row]) += move[place(g, a)];
      double pull = 2.0 * group.d[j] * group.slopes.at(j, a);
      for (arma::uword b = 0; b <= k; ++b) pull += group.moments.at(a, b) * move[place(g, b)];
      model.d[row] += move[place(g, a)] * pull;
    }
  }
}

void Groups::move_origin_to_first_group(Model& model) const {
  const arma::uword k = model.H.n_cols;
  const arma::vec origin = model.groups.col(k);
  add_product(model.mean, model.H, origin);
  for (std::size_t g = 0; g < groups_.size(); ++g) model.groups.col(g * (k + 1) + k) -= origin;
}

// A start may be one model for all groups, or a multi-group solution that shares other parameters.
Model Groups::adopt(Model start) const {
  if (start.groups.is_empty()) {
    const arma::uword k = start.H.n_cols;
    const arma::uword rows = start.H.n_rows * groups_.size();
    Model all{arma::mat(rows, k, arma::fill::none), arma::vec(rows, arma::fill::none),
              arma::vec(rows, arma::fill::none),
              arma::mat(k, (k + 1) * groups_.size(), arma::fill::none)};
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      set_rows(all.H, g, 1.0, start.H);
      set_rows(all.d, g, 1.0, start.d);
      set_rows(all.mean, g, 1.0, groups_[g].mean);
      set_factor_map(all.groups, g, arma::mat(k, k + 1, arma::fill::eye));
    }
    start = std::move(all);
  }
  if (origin_is_fixed()) move_origin_to_first_group(start);
  tie(start.H, kLoadings, true);
  tie(start.mean, kIntercepts, true);
  tie(start.d, kUniquenesses, true);
  return start;
}

Model Groups::pooled(const Model& model) const {
  const arma::uword p = within_->size();
  Model out{arma::mat(p, model.H.n_cols, arma::fill::zeros), arma::vec(p, arma::fill::zeros), {}};
  for (std::size_t g = 0; g < groups_.size(); ++g)
    add_scaled(out, groups_[g].share, flattened(rows_of(model, g)));
  arma::mat root = pooled_covariances(model);
  cholesky(root);
  out.H = product(out.H, root.t());
  return out;
}

std::vector<Model> Groups::members(const Model& model) const {
  arma::mat root = pooled_covariances(model);
  cholesky(root);
  const arma::mat whitener = invert_upper(root);
  std::vector<Model> out;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    out.push_back(model_of(model, g));
    out.back().H = product(rows_of(model, g).H, root.t());
    out.back().groups = crossprod(whitener, factor_map(model.groups, g));
  }
  return out;
}

double Groups::cost(arma::uword factors) const {
  double total = 0.0;
  for (const Group& group : groups_) total += group.objective->cost(factors);
  return total;
}

}  // namespace idfa
