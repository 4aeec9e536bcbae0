// Entry points that fit a model, or evaluate one.
#include <chrono>

#include "core/algebra/threads.h"
#include "core/fit/row.h"
#include "core/fit/search.h"
#include "glue.h"

namespace {

idfa::Method as_method(const std::string& name) {
  if (name == "aml") return idfa::Method::Aml;
  return name == "aml_sqrtfree" ? idfa::Method::SquareRootFree : idfa::Method::Auto;
}

idfa::SolverOptions as_solver_options(SEXP control) {
  return {as_method(glue::text(control, "method")), glue::number(control, "tol"),
          glue::whole(control, "max_iter"), glue::number(control, "lower")};
}

std::vector<idfa::Model> as_models(SEXP list) {
  std::vector<idfa::Model> models;
  for (R_xlen_t i = 0; i < Rf_xlength(list); ++i)
    models.push_back(glue::as_model(VECTOR_ELT(list, i)));
  return models;
}

const char* name_of(idfa::Status status) {
  if (status == idfa::Status::Converged) return "converged";
  return status == idfa::Status::IterationLimit ? "iteration_limit" : "stalled";
}

const char* name_of(idfa::Step step) {
  switch (step) {
    case idfa::Step::Start:
      return "start";
    case idfa::Step::Aml:
      return "aml";
    case idfa::Step::SquareRootFree:
      return "aml_sqrtfree";
    case idfa::Step::Accelerated:
      return "accelerated";
    case idfa::Step::Profiled:
      return "profiled";
    case idfa::Step::Newton:
      break;
  }
  return "newton";
}

// A Monitor checks for interrupts. It calls `report` each second and, if `eager`, for each new run.
class Monitor {
 public:
  Monitor(SEXP report, bool eager) : report_(report), eager_(eager) {}

  void operator()(int run, const idfa::Solution& so_far) {
    const Clock::time_point now = Clock::now();
    if (now - polled_ > std::chrono::milliseconds(50)) {
      glue::check_interrupt();
      polled_ = now;
    }
    const bool due = now - reported_ > std::chrono::seconds(1) || (eager_ && run != run_);
    if (Rf_isNull(report_) || !due) return;
    const idfa::TraceRow& row = so_far.trace.back();
    const Rcpp::Function report(report_);
    report(run, static_cast<int>(so_far.trace.size()) - 1, row.objective, row.stationarity);
    reported_ = now;
    run_ = run;
  }

 private:
  using Clock = std::chrono::steady_clock;
  SEXP report_;
  bool eager_;
  int run_ = 0;
  Clock::time_point polled_ = Clock::now();
  Clock::time_point reported_ = polled_;
};

// Returns an R vector of get(row) for each of `rows`.
template <typename Column, typename Row, typename Get>
SEXP column(const std::vector<Row>& rows, const Get& get) {
  Column out(rows.size());
  for (R_xlen_t i = 0; i < out.size(); ++i) out[i] = get(rows[static_cast<std::size_t>(i)]);
  return out;
}

glue::Record as_record(const idfa::Model& model) {
  return glue::Record()
      .add("H", model.H)
      .add("d", model.d)
      .add("mean", model.mean)
      .add("groups", model.groups)
      .add("slopes", model.slopes);
}

SEXP wrap_result(const idfa::SearchResult& result, const idfa::Objective& objective, double floor,
                 bool models) {
  using Row = const idfa::TraceRow&;
  using Found = const idfa::Optimum&;
  idfa::Model model = result.best.point.model;
  if (model.groups.is_empty()) model.H = idfa::canonical_loadings(model);
  const std::vector<idfa::TraceRow>& trace = result.best.trace;
  const auto at_floor = [=](Found o) { return static_cast<int>(arma::accu(o.model.d <= floor)); };
  glue::Record out = as_record(model);
  if (!model.groups.is_empty()) {
    out.add("pooled", as_record(objective.pooled(model)))
        .add("members",
             column<Rcpp::List>(objective.members(model),
                                [](const idfa::Model& own) -> SEXP { return as_record(own); }));
  }
  if (models) {
    out.add("models",
            column<Rcpp::List>(result.optima, [](Found o) -> SEXP { return as_record(o.model); }));
  }
  return out.add("status", Rf_mkString(name_of(result.best.status)))
      .count("points", result.points)
      .add("objective", column<Rcpp::NumericVector>(trace, [](Row r) { return r.objective; }))
      .add("stationarity", column<Rcpp::NumericVector>(trace, [](Row r) { return r.stationarity; }))
      .add("step", column<Rcpp::CharacterVector>(trace, [](Row r) { return name_of(r.step); }))
      .add("optima",
           column<Rcpp::NumericVector>(result.optima, [](Found o) { return o.objective; }))
      .add("counts", column<Rcpp::IntegerVector>(result.optima, [](Found o) { return o.count; }))
      .add("heywood", column<Rcpp::IntegerVector>(result.optima, at_floor))
      .add("converged",
           column<Rcpp::LogicalVector>(result.optima, [](Found o) { return o.converged; }));
}

}  // namespace

// Returns the best fit that the search finds, or NULL if every start is a singular model. If
// `control$models`, the result also has the model at each optimum.
// [[Rcpp::export(rng = false)]]
SEXP core_fit(SEXP sigma0, int factors, SEXP given, SEXP control, SEXP report) {
  const idfa::SolverOptions solver = as_solver_options(control);
  const int threads = idfa::usable_threads(glue::whole(control, "threads"));
  idfa::SearchOptions options{static_cast<arma::uword>(factors),
                              std::nullopt,
                              static_cast<std::uint64_t>(glue::whole(control, "seed")),
                              glue::number(control, "effort"),
                              threads,
                              glue::number(control, "ridge")};
  if (!Rf_isNull(glue::element(control, "starts"))) options.starts = glue::whole(control, "starts");

  const idfa::AmbientThreads ambient(threads);
  const std::vector<idfa::Model> models = as_models(given);
  const auto objective = glue::as_objective(sigma0, threads);
  glue::check_interrupt();
  const idfa::SearchResult result = idfa::search(*objective, models, options, solver,
                                                 Monitor(report, glue::flag(control, "verbose")));
  if (result.optima.empty()) return R_NilValue;
  return wrap_result(result, *objective, solver.floor, glue::flag(control, "models"));
}

// [[Rcpp::export(rng = false)]]
arma::mat core_group_scores(SEXP sigma0, SEXP model) {
  return glue::as_groups(sigma0, 1)->scores(glue::as_model(model));
}

// For each of `variables`, frees its `parameter` alone across the groups, and returns the least
// objective reached from any of `starts`. Variables and parameters count from 1.
// [[Rcpp::export(rng = false)]]
SEXP core_freed_objectives(SEXP sigma0, SEXP starts, int parameter, const arma::vec& variables,
                           SEXP control) {
  const auto groups = glue::as_groups(sigma0, 1);
  const std::vector<idfa::Model> models = as_models(starts);
  const idfa::SolverOptions solver = as_solver_options(control);
  std::vector<double> least(variables.n_elem, arma::datum::inf);
  idfa::polled_for(
      least.size(), idfa::usable_threads(glue::whole(control, "threads")),
      glue::as_poll(R_NilValue), [&](std::size_t i) {
        const idfa::Groups freer = groups->freeing(static_cast<idfa::Parameter>(parameter - 1),
                                                   static_cast<arma::uword>(variables[i]) - 1);
        for (const idfa::Model& start : models) {
          const idfa::Solution found = idfa::solve(freer, freer.adopt(start), solver,
                                                   [](const idfa::Solution&) { return true; });
          least[i] = std::min(least[i], found.point.at.value);
        }
      });
  return Rcpp::wrap(least);
}

// [[Rcpp::export(rng = false)]]
double core_objective(SEXP sigma0, SEXP model, int threads) {
  const auto objective = glue::as_objective(sigma0, idfa::usable_threads(threads));
  return objective->evaluate(glue::as_model(model)).value;
}

// [[Rcpp::export(rng = false)]]
arma::mat core_canonical_loadings(const arma::mat& H, const arma::vec& d) {
  return idfa::canonical_loadings({H, d, {}});
}

// Returns Sigma^-1 H, or NULL if Sigma is singular.
// [[Rcpp::export(rng = false)]]
SEXP core_regression_weights(const arma::mat& H, const arma::vec& d) {
  const idfa::Precision precision(H, d);
  if (!precision.exists()) return R_NilValue;
  return Rcpp::wrap(arma::mat(precision.Y().head_cols(H.n_cols)));
}

// Returns Sigma^-1 v, or NULL if Sigma is singular.
// [[Rcpp::export(rng = false)]]
SEXP core_solve(const arma::mat& H, const arma::vec& d, const arma::mat& v) {
  const idfa::Precision precision(H, d);
  return precision.exists() ? Rcpp::wrap(precision.times(v)) : R_NilValue;
}

// Returns each standardised row's squared Mahalanobis distance and the log det of its covariance.
// [[Rcpp::export(rng = false)]]
SEXP core_row_distances(SEXP x, SEXP model, int threads) {
  const idfa::View data = glue::as_view(x);
  const idfa::Model fitted = glue::as_model(model);
  arma::vec distance(data.rows, arma::fill::none);
  arma::vec log_det(data.rows, arma::fill::none);
  idfa::polled_for(data.rows, idfa::usable_threads(threads), glue::as_poll(R_NilValue),
                   [&](std::size_t i) {
                     const idfa::Row row(data, i, fitted);
                     distance[i] = row.distance();
                     log_det[i] = row.log_det();
                   });
  return glue::Record().add("distance", distance).add("log_det", log_det);
}
