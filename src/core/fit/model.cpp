#include "core/fit/model.h"

namespace idfa {
namespace {

// Dividing by a uniqueness above this limit loses too few digits to matter.
constexpr double kSmallUniqueness = 1e-3;
// This value stands in for smaller uniquenesses while the conditional variances are estimated.
constexpr double kTinyUniqueness = 1e-9;

arma::mat descending_eigenvectors(const arma::mat& symmetric, arma::vec& values) {
  arma::mat vectors;
  arma::eig_sym(values, vectors, arma::mat(-arma::symmatu(symmetric)), "std");
  values = -values;
  return vectors;
}

// Calls visit(member, offset in a flat vector) for each non-empty member. Returns the total length.
template <typename Visit>
arma::uword for_each_part(const Model& model, const Visit& visit) {
  arma::uword at = 0;
  const auto take = [&](auto part) {
    if (!(model.*part).is_empty()) visit(part, std::exchange(at, at + (model.*part).n_elem));
  };
  take(&Model::H);
  take(&Model::d);
  take(&Model::mean);
  take(&Model::groups);
  take(&Model::slopes);
  return at;
}

}  // namespace

arma::vec flattened(const Model& model) {
  arma::vec flat(for_each_part(model, [](auto, arma::uword) {}), arma::fill::none);
  flatten_into(flat.memptr(), model);
  return flat;
}

arma::vec flattened_difference(const Model& a, const Model& b) {
  arma::vec flat(for_each_part(a, [](auto, arma::uword) {}), arma::fill::none);
  for_each_part(a, [&](auto part, arma::uword at) { subtract(a.*part, b.*part, &flat[at]); });
  return flat;
}

void flatten_into(double* flat, const Model& model) {
  for_each_part(model, [&](auto part, arma::uword at) {
    std::copy((model.*part).begin(), (model.*part).end(), flat + at);
  });
}

Model shaped_like(const Model& model, const double* flat) {
  const auto next = [&](const arma::mat& part) { return std::exchange(flat, flat + part.n_elem); };
  const auto matrix = [&](const arma::mat& part) {
    return arma::mat(next(part), part.n_rows, part.n_cols);
  };
  const auto vector = [&](const arma::vec& part) { return arma::vec(next(part), part.n_elem); };
  return {matrix(model.H), vector(model.d), vector(model.mean), matrix(model.groups),
          matrix(model.slopes)};
}

double inner(const Model& a, const arma::vec& flat) {
  double total = 0.0;
  for_each_part(a, [&](auto part, arma::uword at) { total += inner(a.*part, &flat[at]); });
  return total;
}

void add_scaled(Model& y, double scale, const arma::vec& flat) {
  for_each_part(y, [&](auto part, arma::uword at) { add_scaled(y.*part, scale, &flat[at]); });
}

arma::mat model_times(const Model& model, const arma::mat& v) {
  arma::mat out = scale_rows(v, model.d);
  add_product(out, model.H, crossprod(model.H, v));
  return out;
}

Precision::Precision(const arma::mat& H, const arma::vec& d) : H_(H) {
  if (d.min() >= kSmallUniqueness) {
    factorise(d);
    return;
  }
  const arma::vec safe = arma::clamp(d, kTinyUniqueness, arma::datum::inf);
  factorise(safe);
  if (!exists()) return;

  arma::vec raised = d;
  std::vector<arma::uword> raised_rows;
  for (arma::uword i = 0; i < d.n_elem; ++i) {
    const double conditional_variance = 1.0 / std::max(diagonal_[i], 1.0);
    if (d[i] < kSmallUniqueness && 4.0 * d[i] < conditional_variance) {
      raised[i] = conditional_variance;
      raised_rows.push_back(i);
    }
  }
  if (raised_rows.empty() && d.min() >= kTinyUniqueness) return;

  extended_.zeros(H.n_rows, H.n_cols + raised_rows.size());
  extended_.head_cols(H.n_cols) = H;
  for (std::size_t j = 0; j < raised_rows.size(); ++j) {
    extended_.at(raised_rows[j], H.n_cols + j) =
        std::sqrt(raised[raised_rows[j]] - d[raised_rows[j]]);
  }
  factorise(raised);
  // A conditional variance far below its estimate is a zero that rounding has disguised.
  if (exists() && arma::abs(raised % diagonal_).max() > 1e3) log_det_ = arma::datum::nan;
}

void Precision::factorise(const arma::vec& raised) {
  inverse_raised_ = 1.0 / raised;
  const arma::mat scaled = scale_rows(F(), inverse_raised_);
  arma::mat core = crossprod(F(), scaled);
  for (arma::uword j = 0; j < core.n_cols; ++j) core.at(j, j) += j < H_.n_cols ? 1.0 : -1.0;
  log_det_ = invert_quasidefinite(core, H_.n_cols) + sum_of_logs(raised);
  if (!exists()) return;
  Y_ = product(scaled, core);
  diagonal_ = (1.0 - row_products(F(), Y_)) % inverse_raised_;
}

arma::mat Precision::times(const arma::mat& v) const {
  arma::mat out = v;
  add_product(out, F(), -crossprod(Y_, v));
  return scale_rows(std::move(out), inverse_raised_);
}

arma::mat canonical_loadings(const Model& model) {
  const Precision precision(model.H, model.d);
  const arma::uword k = model.H.n_cols;
  arma::vec determinacy;
  arma::mat H = product(
      model.H,
      descending_eigenvectors(crossprod(model.H, precision.Y()).eval().head_cols(k), determinacy));

  // Factors that zero uniquenesses determine fully all tie at 1: take their principal axes.
  const arma::uword tied = std::min<arma::uword>(k, arma::accu(model.d == 0.0));
  if (tied > 1) {
    const arma::mat block = H.head_cols(tied);
    H.head_cols(tied) =
        product(block, descending_eigenvectors(crossprod(block, block), determinacy));
  }

  const arma::uvec order = arma::stable_sort_index(arma::sum(arma::square(H), 0), "descend");
  arma::mat sorted = H.cols(order);
  for (arma::uword j = 0; j < k; ++j) {
    if (arma::accu(sorted.col(j)) < 0.0) sorted.col(j) *= -1.0;
  }
  return sorted;
}

}  // namespace idfa
