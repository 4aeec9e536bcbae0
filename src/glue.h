// Conversions between R objects and the core's types. R has validated everything that arrives here.
#ifndef IDFA_GLUE_H
#define IDFA_GLUE_H

#include "core/fit/objective.h"

namespace glue {

// A numeric matrix of R's, read in place.
idfa::View as_view(SEXP matrix, const double* center = nullptr);
idfa::SparseView as_sparse_view(SEXP matrix);

// A matrix or dgCMatrix less its column centres, both read in place.
std::unique_ptr<idfa::CenteredData> as_centered_data(SEXP x, SEXP center, int threads);

// From list(H, d, mean), where H and mean may be NULL.
idfa::Model as_model(const Rcpp::List& model);

// From one of the descriptions that R/sigma0.R builds. These borrow the data in `sigma0`.
std::unique_ptr<idfa::Covariance> as_covariance(const Rcpp::List& sigma0, int threads);
std::unique_ptr<idfa::Objective> as_objective(const Rcpp::List& sigma0, int threads);

inline Rcpp::NumericVector plain_vector(const arma::vec& x) { return {x.begin(), x.end()}; }

}  // namespace glue

#endif
