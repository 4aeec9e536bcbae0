#include "core/fit/groups.h"

namespace idfa {
namespace {

// [L_g, alpha_g], which takes [z, 1] to the factors for z of the standard normal distribution.
arma::mat factor_map(const arma::mat& groups, std::size_t g) {
  return copy_of(view(groups).column_block(g * (groups.n_rows + 1), groups.n_rows + 1));
}

void set_factor_map(arma::mat& groups, std::size_t g, const arma::mat& map) {
  std::copy(map.begin(), map.end(), groups.colptr(g * map.n_cols));
}

// Psi_g
arma::mat group_covariances(const arma::mat& groups, std::size_t g) {
  const arma::mat root = copy_of(view(factor_map(groups, g)).column_block(0, groups.n_rows));
  return product(root, transposed(view(root)));
}

// whole[first + i] += scale part[i]
void add_part(arma::vec& whole, arma::uword first, double scale, const arma::vec& part) {
  fastest_kernels().add_scaled(scale, part.memptr(), whole.memptr() + first, part.n_elem);
}

}  // namespace

Groups::Groups(std::vector<Group> groups, std::unique_ptr<Covariance> within, bool same_intercepts,
               bool same_uniquenesses)
    : groups_(std::move(groups)),
      within_(std::move(within)),
      same_intercepts_(same_intercepts),
      same_uniquenesses_(same_uniquenesses) {}

Model Groups::model_of(const Model& model, std::size_t g) const {
  const arma::uword p = model.H.n_rows;
  const arma::mat mapped = product(model.H, factor_map(model.groups, g));
  Model own{copy_of(view(mapped).column_block(0, model.H.n_cols)),
            arma::vec(model.d.memptr() + d_of(g), p),
            arma::vec(model.mean.memptr() + mean_of(g), p)};
  add_scaled(own.mean, 1.0, copy_of(view(mapped).column_block(model.H.n_cols, 1)));
  return own;
}

Evaluation Groups::evaluate(const Model& model) const {
  const arma::vec zeros(model.d.n_elem, arma::fill::zeros);
  Evaluation total{0.0, 0.0, model, zeros, zeros, 0.0};
  Model& slope = total.gradient;
  add_scaled(slope, -1.0, model);
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const Evaluation at = groups_[g].objective->evaluate(model_of(model, g));
    if (!std::isfinite(at.value)) return {};
    const double share = groups_[g].share;
    total.value += share * at.value;
    total.rounding += share * at.rounding;
    arma::mat both = arma::join_rows(at.gradient.H, at.gradient.mean);
    both *= share;
    add_product(slope.H, both, transposed(view(factor_map(model.groups, g))));
    set_factor_map(slope.groups, g, crossprod(model.H, both));
    add_part(slope.mean, mean_of(g), share, at.gradient.mean);
    add_part(slope.d, d_of(g), share, at.gradient.d);
    add_part(total.gradient_rounding, d_of(g), share, at.gradient_rounding);
    add_part(total.information, d_of(g), share, at.information);
  }
  Model v = slope;
  scale_gradient(model, total.information, v);
  total.misfit = std::max({largest(v.H), largest(v.mean), largest(v.groups)});
  return total;
}

arma::mat Groups::pooled_covariances(const Model& model) const {
  arma::mat psi(model.H.n_cols, model.H.n_cols, arma::fill::eye);
  psi *= 1e-9;  // keeps it non-singular if a factor fades away
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    add_scaled(psi, groups_[g].share, group_covariances(model.groups, g));
  }
  return psi;
}

// The step moves a variable's loadings and intercept in proportion to its uniqueness. Here its
// variance given the others takes that place, so that they also move where the uniqueness is 0.
void Groups::scale_gradient(const Model& model, const arma::vec& information, Model& v) const {
  const arma::uword p = model.H.n_rows;
  arma::vec variances(p, arma::fill::zeros);
  for (arma::uword i = 0; i < information.n_elem; ++i) variances[i % p] += 2.0 * information[i];
  for (double& x : variances) x = 1.0 / std::sqrt(x);
  arma::mat inverse = pooled_covariances(model);
  invert_definite(inverse);
  v.H = product(scale_rows(v.H, variances), inverse);
  for (arma::uword i = 0; i < v.mean.n_elem; ++i) {
    v.mean[i] *= variances[i % p] / (same_intercepts_ ? 1.0 : groups_[i / p].share);
  }
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    arma::mat map = product(group_covariances(model.groups, g), factor_map(v.groups, g));
    for (arma::uword i = 0; i < map.n_elem; ++i) {
      map[i] *= (i < map.n_elem - map.n_rows ? 0.5 : 1.0) / groups_[g].share;
    }
    set_factor_map(v.groups, g, map);
  }
}

void Groups::precondition(const Point& point, Model& v) const {
  scale_gradient(point.model, point.at.information, v);
  v.d /= point.at.information;
}

// One group after the first projection. With u = [factors, 1] and e the unique parts, the gradient
// tells all that the second needs: E[e u'] = -D slopes, and E[e^2] = d - 2 d^2 (the gradient in d).
struct Groups::Completed {
  arma::mat moments;  // E[u u']
  arma::mat slopes;
  arma::vec squares;  // E[e^2]
  arma::vec d;
};

// The first projection completes each group by itself. The second gives each group the distribution
// of its factors, regresses each variable on the factors of all groups, and takes d from what is
// left.
std::optional<Model> Groups::step(const Point& point, double floor) const {
  const arma::uword k = point.model.H.n_cols;
  Model next = point.model;
  std::vector<Completed> completed;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const Model own = model_of(point.model, g);
    const Model gradient = groups_[g].objective->evaluate(own).gradient;
    const arma::mat both = arma::join_rows(gradient.H, gradient.mean);
    const arma::mat shift = crossprod(own.H, both);  // [I, 0] - E[z [z, 1]']
    arma::mat map(k + 1, k + 1, arma::fill::eye);
    arma::mat moments = map;
    arma::mat root(k, k, arma::fill::none);
    const arma::mat old = factor_map(point.model.groups, g);
    for (arma::uword a = 0; a < k; ++a) {
      for (arma::uword b = 0; b <= k; ++b) {
        map.at(a, b) = old.at(a, b);
        moments.at(a, b) = moments.at(b, a) = (a == b ? 1.0 : 0.0) - shift.at(a, b);
        if (b < k) root.at(a, b) = moments.at(a, b) - shift.at(a, k) * shift.at(b, k);
      }
    }
    if (!cholesky(root)) return std::nullopt;
    arma::mat update = moments;  // [[root', E z], [0, 1]]
    for (arma::uword b = 0; b < k; ++b) {
      for (arma::uword a = 0; a <= k; ++a) update.at(a, b) = a < k ? root.at(b, a) : 0.0;
    }
    set_factor_map(next.groups, g, product(old, update));

    arma::vec squares = own.d;
    add_scaled(squares, -2.0, scale_rows(scale_rows(gradient.d, own.d), own.d));
    const arma::mat turned = transposed(view(map));
    completed.push_back(
        {product(map, product(moments, turned)), product(both, turned), squares, own.d});
  }
  next.d.zeros();
  for (arma::uword j = 0; j < next.H.n_rows; ++j) regress(completed, j, next);
  for (arma::uword i = 0; i < next.d.n_elem; ++i) {
    next.d[i] = point.model.d[i] > 0.0 ? std::max(next.d[i], floor) : 0.0;
  }
  return next;
}

// Moves variable j's loadings and intercepts in `model`, and adds what they leave to its d.
void Groups::regress(const std::vector<Completed>& completed, arma::uword j, Model& model) const {
  const arma::uword k = model.H.n_cols;
  const arma::uword size = k + (same_intercepts_ ? 1 : groups_.size());
  const auto place = [&](std::size_t g, arma::uword a) {
    return a < k || same_intercepts_ ? a : k + g;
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
  for (arma::uword a = 0; a < k; ++a) model.H.at(j, a) += move[a];
  for (arma::uword a = k; a < size; ++a) model.mean[(a - k) * model.H.n_rows + j] += move[a];

  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const Completed& group = completed[g];
    double left = group.squares[j];
    for (arma::uword a = 0; a <= k; ++a) {
      double pull = 2.0 * group.d[j] * group.slopes.at(j, a);
      for (arma::uword b = 0; b <= k; ++b) pull += group.moments.at(a, b) * move[place(g, b)];
      left += move[place(g, a)] * pull;
    }
    model.d[d_of(g) + j] += left * (same_uniquenesses_ ? groups_[g].share : 1.0);
  }
}

// A start may also be the solution of a stricter model, whose groups share more.
Model Groups::adopt(Model start) const {
  const arma::uword p = start.H.n_rows;
  const arma::uword k = start.H.n_cols;
  Model out{start.H, arma::vec(d_of(groups_.size() - 1) + p, arma::fill::zeros),
            arma::vec(mean_of(groups_.size() - 1) + p, arma::fill::zeros), start.groups};
  for (arma::uword i = 0; i < out.d.n_elem; ++i) out.d[i] = start.d[i % start.d.n_elem];
  if (!start.groups.is_empty()) {
    for (arma::uword i = 0; i < out.mean.n_elem; ++i)
      out.mean[i] = start.mean[i % start.mean.n_elem];
    return out;
  }
  out.groups.set_size(k, (k + 1) * groups_.size());
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    set_factor_map(out.groups, g, arma::mat(k, k + 1, arma::fill::eye));
    add_part(out.mean, mean_of(g), same_intercepts_ ? groups_[g].share : 1.0, groups_[g].mean);
  }
  return out;
}

Model Groups::pooled(const Model& model) const {
  const arma::uword p = model.H.n_rows;
  arma::mat root = pooled_covariances(model);
  cholesky(root);
  Model out{product(model.H, transposed(view(root))), arma::vec(p, arma::fill::zeros), {}};
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    add_part(out.d, 0, groups_[g].share, arma::vec(model.d.memptr() + d_of(g), p));
  }
  return out;
}

std::vector<Model> Groups::members(const Model& model) const {
  arma::mat root = pooled_covariances(model);
  cholesky(root);
  const arma::mat whitener = invert_upper(root);
  std::vector<Model> out;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    out.push_back(model_of(model, g));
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
