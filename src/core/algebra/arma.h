// Armadillo as RcppArmadillo configures it: R's BLAS and LAPACK, and no use of std::cerr.
// The core uses nothing of Rcpp itself.
#ifndef IDFA_CORE_ARMA_H
#define IDFA_CORE_ARMA_H

#include <RcppArmadillo.h>

#include <algorithm>
#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#endif
