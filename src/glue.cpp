#include "glue.h"

#include "core/fit/incomplete.h"

namespace glue {
namespace {

SEXP optional_element(const Rcpp::List& list, const char* name) {
  return list.containsElementNamed(name) ? static_cast<SEXP>(list[name]) : R_NilValue;
}

arma::vec vector_element(const Rcpp::List& list, const char* name) {
  SEXP element = optional_element(list, name);
  return Rf_isNull(element) ? arma::vec() : Rcpp::as<arma::vec>(element);
}

}  // namespace

idfa::View as_view(SEXP matrix, const double* center) {
  const auto rows = static_cast<std::size_t>(Rf_nrows(matrix));
  // REAL() would copy a matrix that R holds as a wrapper around shared data.
  return {REAL_RO(matrix), rows, static_cast<std::size_t>(Rf_ncols(matrix)), rows, center};
}

idfa::SparseView as_sparse_view(SEXP matrix) {
  const Rcpp::S4 sparse(matrix);
  const int* dim = INTEGER_RO(sparse.slot("Dim"));
  return {REAL_RO(sparse.slot("x")), INTEGER_RO(sparse.slot("i")), INTEGER_RO(sparse.slot("p")),
          static_cast<std::size_t>(dim[0]), static_cast<std::size_t>(dim[1])};
}

std::unique_ptr<idfa::CenteredData> as_centered_data(SEXP x, SEXP center, int threads) {
  if (Rf_isMatrix(x))
    return std::make_unique<idfa::DenseData>(as_view(x, REAL_RO(center)), threads);
  return std::make_unique<idfa::SparseData>(as_sparse_view(x), Rcpp::as<arma::vec>(center),
                                            threads);
}

idfa::Model as_model(const Rcpp::List& model) {
  SEXP H = optional_element(model, "H");
  return {Rf_isNull(H) ? arma::mat() : Rcpp::as<arma::mat>(H), vector_element(model, "d"),
          vector_element(model, "mean")};
}

std::unique_ptr<idfa::Covariance> as_covariance(const Rcpp::List& sigma0, int threads) {
  SEXP matrix = optional_element(sigma0, "matrix");
  if (!Rf_isNull(matrix)) {
    return std::make_unique<idfa::DenseCovariance>(Rcpp::as<arma::mat>(matrix), threads);
  }
  return std::make_unique<idfa::DataCovariance>(
      as_centered_data(sigma0["data"], sigma0["center"], threads), vector_element(sigma0, "scale"),
      vector_element(sigma0, "row_weights"), vector_element(sigma0, "diagonal"));
}

std::unique_ptr<idfa::Objective> as_objective(const Rcpp::List& sigma0, int threads) {
  SEXP incomplete = optional_element(sigma0, "incomplete");
  if (Rf_isNull(incomplete)) {
    return std::make_unique<idfa::CompleteData>(as_covariance(sigma0, threads));
  }
  return std::make_unique<idfa::IncompleteData>(Rcpp::as<arma::mat>(incomplete),
                                                vector_element(sigma0, "weights"),
                                                as_covariance(sigma0["rough"], threads));
}

}  // namespace glue
