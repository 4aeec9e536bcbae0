#include "core/fit/row.h"

namespace idfa {

Row::Row(const View& data, std::size_t row, const Model& model)
    : variables_(data.cols), scores_(model.H.n_cols, arma::fill::zeros) {
  const auto value = [&](arma::uword j) { return data.data[row + j * data.stride]; };
  for (arma::uword j = 0; j < data.cols; ++j) {
    if (!std::isnan(value(j))) seen_.push_back(j);
  }
  if (seen_.empty()) return;
  arma::mat H(seen_.size(), model.H.n_cols, arma::fill::none);
  arma::vec d(seen_.size(), arma::fill::none);
  arma::vec centered(seen_.size(), arma::fill::none);
  for (arma::uword i = 0; i < seen_.size(); ++i) {
    for (arma::uword f = 0; f < H.n_cols; ++f) H.at(i, f) = model.H.at(seen_[i], f);
    d[i] = model.d[seen_[i]];
    centered[i] = value(seen_[i]) - model.mean[seen_[i]];
  }
  const Precision precision(H, d);
  if (!precision.exists()) {
    seen_.clear();
    return;
  }
  residual_ = precision.times(centered);
  diagonal_ = precision.diagonal();
  weights_ = precision.Y();
  scores_ = crossprod(H, residual_);
  distance_ = inner(centered, residual_);
  log_det_ = precision.log_det();
}

Model Row::gradient() const {
  const arma::vec zeros(variables_, arma::fill::zeros);
  Model out{arma::mat(variables_, scores_.n_elem, arma::fill::zeros), zeros, zeros};
  for (arma::uword i = 0; i < seen_.size(); ++i) {
    for (arma::uword f = 0; f < scores_.n_elem; ++f) {
      out.H.at(seen_[i], f) = weights_.at(i, f) - residual_[i] * scores_[f];
    }
    out.d[seen_[i]] = 0.5 * (diagonal_[i] - residual_[i] * residual_[i]);
    out.mean[seen_[i]] = -residual_[i];
  }
  return out;
}

}  // namespace idfa
