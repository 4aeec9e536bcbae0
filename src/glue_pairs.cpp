// Entry points that look at the columns of data one at a time, or pair by pair.
#include "core/data/categories.h"
#include "core/data/profile.h"
#include "core/pairs/thresholds.h"
#include "glue.h"

// [[Rcpp::export(rng = false)]]
SEXP core_profile(SEXP x, int threads) {
  const idfa::Profile profile =
      idfa::profile_columns(glue::as_view(x), idfa::usable_threads(threads));
  return glue::Record()
      .add("values", profile.values)
      .add("counts", profile.counts)
      .add("distinct", profile.distinct)
      .add("whole", profile.whole)
      .add("gap", profile.gap)
      .add("range", profile.range)
      .add("sum", profile.sum)
      .add("observed", profile.observed);
}

// [[Rcpp::export(rng = false)]]
arma::mat core_category_scores(SEXP x, int items, int count) {
  return idfa::category_scores(glue::as_view(x), static_cast<std::size_t>(items),
                               static_cast<std::size_t>(count));
}

// [[Rcpp::export(rng = false)]]
arma::mat core_predictions_by_value(SEXP x, double lowest, int count, bool ends) {
  return idfa::predictions_by_value(glue::as_view(x), lowest, static_cast<std::size_t>(count),
                                    ends);
}

// `extreme` is 1 for the pairs that Pair::extreme() marks. Only ordinal items have `thresholds` and
// `commonest`, which is the weighted proportion of rows that give the most frequent answer.
// [[Rcpp::export(rng = false)]]
SEXP core_pairs(SEXP columns, int threads, SEXP progress) {
  const auto pairs = glue::as_pairs(columns, idfa::usable_threads(threads));
  const std::size_t p = pairs->items().size();
  arma::mat correlation(p, p, arma::fill::eye);
  arma::mat extreme(p, p, arma::fill::zeros);
  pairs->for_each(glue::as_poll(progress),
                  [&](std::size_t i, std::size_t j, std::unique_ptr<idfa::Pair> pair) {
                    correlation.at(i, j) = correlation.at(j, i) = pair->correlation();
                    extreme.at(i, j) = extreme.at(j, i) = pair->extreme() ? 1.0 : 0.0;
                  });
  Rcpp::List thresholds(p);
  arma::vec commonest(p, arma::fill::zeros);
  for (std::size_t j = 0; j < p; ++j) {
    const idfa::Item& item = pairs->items()[j];
    if (item.thresholds.empty()) continue;
    thresholds[static_cast<R_xlen_t>(j)] =
        Rcpp::NumericVector(item.thresholds.begin() + 1, item.thresholds.end() - 1);
    for (std::size_t c = 0; c < item.levels; ++c) {
      commonest[j] = std::max(commonest[j], item.cumulative[c + 1] - item.cumulative[c]);
    }
  }
  return glue::Record()
      .add("correlation", correlation)
      .add("extreme", extreme)
      .add("thresholds", thresholds)
      .add("commonest", commonest);
}

// [[Rcpp::export(rng = false)]]
arma::mat core_constant_where_shared(SEXP x) {
  return idfa::constant_where_shared(glue::as_view(x));
}

// [[Rcpp::export(rng = false)]]
SEXP core_link_thresholds(const arma::mat& cuts, const arma::vec& sizes) {
  const idfa::ThresholdLink link = idfa::link_thresholds(cuts, sizes);
  return glue::Record()
      .add("center", link.center)
      .add("scale", link.scale)
      .add("chi_squares", link.chi_squares);
}
