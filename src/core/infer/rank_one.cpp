#include "core/infer/rank_one.h"

namespace idfa {
namespace {

double column_product(const arma::mat& a, const arma::mat& b, arma::uword column) {
  return fastest_kernels().dot(a.colptr(column), b.colptr(column), a.n_rows);
}

}  // namespace

RankOneForms::RankOneForms(const Sensitivity& sensitivity, const RankOne& influence)
    : sensitivity_(sensitivity),
      influence_(influence),
      projector_(sensitivity.projected(arma::mat(arma::size(influence.mean), arma::fill::eye))),
      projected_mean_(sensitivity.projected(sensitivity.projected(influence.mean).t())),
      hollow_mean_(influence.mean),
      mean_trace_(inner(projected_mean_, influence.mean)) {
  hollow_mean_.diag().zeros();
  hollow_squares_ = inner(hollow_mean_, hollow_mean_);
}

RankOneForms::Batch RankOneForms::batch_of(const Indices& rows) const {
  Batch out;
  out.z = columns_of(influence_.by_row, rows);
  out.v = sensitivity_.projected(out.z);
  out.unique.set_size(arma::size(out.z));
  out.shared.set_size(rows.size());
  const arma::mat image = product(projected_mean_, out.z);
  const arma::vec diagonal = projected_mean_.diag();
  for (arma::uword i = 0; i < rows.size(); ++i) {
    out.shared[i] = 0.5 * mean_trace_ - column_product(out.z, image, i);
    for (arma::uword j = 0; j < diagonal.n_elem; ++j) {
      out.unique.at(j, i) = 0.5 * (out.v.at(j, i) * out.v.at(j, i) - diagonal[j]);
    }
  }
  return out;
}

Forms RankOneForms::of(const Indices& rows) const {
  auto [z, v, unique, shared] = batch_of(rows);
  const arma::mat hollow_image = product(hollow_mean_, z);
  Forms out{shared, shared};
  for (arma::uword i = 0; i < rows.size(); ++i) {
    double trace = std::pow(column_product(z, v, i), 2) + 2.0 * shared[i];
    double squares = std::pow(column_product(z, z, i), 2) -
                     2.0 * column_product(z, hollow_image, i) + hollow_squares_;
    for (arma::uword j = 0; j < z.n_rows; ++j) squares -= std::pow(z.at(j, i) * z.at(j, i), 2);

    const auto [at, block] = influence_.block ? influence_.block(rows[i]) : Block();
    if (!at.empty()) {
      const arma::mat columns = columns_of(projector_, at);
      const arma::mat image = product(columns, block);  // the columns of P B that are not zero
      fastest_kernels().add_scaled(0.5, row_products(image, columns).memptr(), unique.colptr(i),
                                   z.n_rows);
      for (arma::uword b = 0; b < at.size(); ++b) {
        for (arma::uword a = 0; a < at.size(); ++a) {
          const double twice = 2.0 * block.at(a, b);
          trace += twice * (v.at(at[a], i) * v.at(at[b], i) - projected_mean_.at(at[a], at[b])) +
                   image.at(at[a], b) * image.at(at[b], a);
          if (a == b) continue;
          squares += twice * (z.at(at[a], i) * z.at(at[b], i) - hollow_mean_.at(at[a], at[b]) +
                              0.5 * block.at(a, b));
        }
      }
    }
    out.model[i] = 0.5 * trace;
    out.null[i] = 0.5 * squares;
  }
  const arma::mat absorbed = sensitivity_.absorbed(unique);
  for (arma::uword i = 0; i < rows.size(); ++i) out.model[i] -= column_product(unique, absorbed, i);
  return out;
}

arma::mat RankOneForms::inner_products(const Indices& rows) const {
  const auto [z, v, unique, shared] = batch_of(rows);
  const arma::mat absorbed = crossprod(unique, sensitivity_.absorbed(unique));
  arma::mat out = crossprod(z, v);
  for (arma::uword j = 0; j < rows.size(); ++j) {
    for (arma::uword i = 0; i < rows.size(); ++i) {
      out.at(i, j) =
          0.5 * (out.at(i, j) * out.at(i, j) + shared[i] + shared[j]) - absorbed.at(i, j);
    }
  }
  return out;
}

}  // namespace idfa
