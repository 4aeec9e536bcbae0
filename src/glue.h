// Conversions between R objects and the core's types. R has validated everything that arrives here.
#ifndef IDFA_GLUE_H
#define IDFA_GLUE_H

#include "core/fit/groups.h"
#include "core/pairs/all_pairs.h"
#include "core/rotation/criteria.h"
#include "core/rotation/promax.h"

namespace glue {

// These read one element of a named list. An absent one gives NULL, or an empty matrix or vector.
SEXP element(SEXP list, const char* name);
arma::mat matrix(SEXP list, const char* name);
arma::vec vector(SEXP list, const char* name);
inline double number(SEXP list, const char* name) { return Rf_asReal(element(list, name)); }
inline int whole(SEXP list, const char* name) { return Rf_asInteger(element(list, name)); }
inline bool flag(SEXP list, const char* name) { return Rf_asLogical(element(list, name)) == TRUE; }
inline std::string text(SEXP list, const char* name) {
  return CHAR(Rf_asChar(element(list, name)));
}

// A named list to return. Unlike Rcpp::List::create(), it needs no template for each use.
class Record {
 public:
  Record& add(const char* name, SEXP value);
  Record& add(const char* name, const arma::mat& value);
  Record& add(const char* name, const arma::vec& value);  // without dimensions
  template <int Type>
  Record& add(const char* name, const Rcpp::Vector<Type>& value) {
    return add(name, static_cast<SEXP>(value));
  }
  Record& add(const char* name, double value) { return add(name, Rf_ScalarReal(value)); }
  Record& count(const char* name, int value) { return add(name, Rf_ScalarInteger(value)); }
  Record& flag(const char* name, bool value) { return add(name, Rf_ScalarLogical(value)); }
  operator SEXP() const;

 private:
  std::vector<std::pair<const char*, Rcpp::RObject>> fields_;
};

// These read a double matrix or a dgCMatrix in place.
idfa::View as_view(SEXP matrix, const double* center = nullptr);
idfa::SparseView as_sparse_view(SEXP matrix);

// Returns a matrix or dgCMatrix less its column centres. The data are read in place.
std::unique_ptr<idfa::CenteredData> as_centered_data(SEXP x, SEXP center, int threads);

// Converts list(H, d, mean, groups, slopes), where all but d may be NULL.
idfa::Model as_model(SEXP model);

// These convert the forms of `sigma0` that R/sigma-estimate.R lists, and may borrow their data.
// as_objective() also takes one group's list(covariance, mean), as built in R/kind.R.
std::unique_ptr<idfa::DataCovariance> as_data_covariance(SEXP sigma0, int threads);
std::unique_ptr<idfa::Covariance> as_covariance(SEXP sigma0, int threads);
std::unique_ptr<idfa::Groups> as_groups(SEXP sigma0, int threads);
std::unique_ptr<idfa::Objective> as_objective(SEXP sigma0, int threads);

// These convert the results of core_criterion_of() and promax_of() in R/rotate-criteria.R.
std::unique_ptr<idfa::Criterion> as_criterion(SEXP criterion);
idfa::Promax as_promax(SEXP promax);

// Converts the list(values, weights, scales) of paired_columns() in R/check-pairs.R.
std::unique_ptr<idfa::AllPairs> as_pairs(SEXP columns, int threads);

// Throws if the user has interrupted or a time limit has passed. R signals its own condition once
// the C++ stack is unwound.
void check_interrupt();

// Returns a Poll that checks for interrupts and calls `progress`, an R function or NULL.
idfa::Poll as_poll(SEXP progress);

}  // namespace glue

#endif
