#include "core/fit/search.h"

#include "core/algebra/threads.h"
#include "core/fit/starts.h"

namespace idfa {
namespace {

// The default search makes kFewRuns runs, kRunsPerRival more for each further optimum it meets, and
// one more for every kStepsPerRun steps of an average run: slow runs mean that factors compete.
constexpr int kFewRuns = 4;
constexpr int kRunsPerRival = 10;
constexpr int kStepsPerRun = 3;
constexpr int kMostRuns = 160;
// It stops sooner once it has spent this many multiplications, or twice as many if runs disagree.
constexpr double kBudget = 3e9;
// Runs whose steps are too short to share among threads go side by side, in rounds. A run sees only
// earlier rounds, so threads cannot change the result.
constexpr int kRunsInRound = 8;
constexpr int kRunsInAgreedRound = 12;
constexpr double kShortStep = 3e6;
constexpr int kBriefRun = 10000;  // steps; longer runs go alone, to stay interruptible
// Among fewer variables, exchanges of a factor soon hit on any tight cluster by chance.
constexpr arma::uword kManyVariables = 40;
// The optima that later runs start from.
constexpr std::size_t kLeaders = 4;

// A run has all but reached a known optimum when its stationarity, and the distance of each
// uniqueness in units of that variable's conditional variance, are below kClose, and its objective
// is above the optimum's by less than kCloseObjective for each variable.
constexpr double kClose = 0.05;
constexpr double kCloseObjective = 1e-4;

// Makes a start, on any thread.
using Start = std::function<Model()>;

class Search {
 public:
  Search(const Objective& objective, const SolverOptions& solver, const Progress& progress,
         double ridge)
      : objective_(objective), solver_(solver), progress_(progress), unit_(1.0 / (1.0 + ridge)) {}

  void run_one(Model start) {
    run({[&] { return std::move(start); }}, 1);
  }

  void run(const std::vector<Start>& starts, int threads) {
    std::vector<Solution> solutions(starts.size());
    std::vector<Optimum*> joined(starts.size(), nullptr);
    const bool alone = starts.size() == 1;
    parallel_for(starts.size(), threads, [&](std::size_t i) {
      const auto observer = [&](const Solution& so_far) {
        if (alone) progress_(runs_ + 1, so_far);
        joined[i] = destination(so_far);
        return joined[i] == nullptr;
      };
      solutions[i] = solve(objective_, objective_.adopt(starts[i]()), solver_, observer);
    });
    for (Optimum* known : joined) {
      if (known != nullptr) ++known->count;
    }
    for (Solution& solution : solutions) {
      ++runs_;
      result_.points += static_cast<int>(solution.trace.size());
      if (solution.status == Status::SingularStart) continue;
      if (!alone) progress_(runs_, solution);
      if (solution.status != Status::Abandoned) record(std::move(solution));
    }
  }

  // More starts are tried the more the runs disagree, and fewer the more they cost.
  int runs_left(const SearchOptions& options) const {
    if (options.starts) return *options.starts - runs_;
    if (result_.optima.empty()) return kFewRuns - runs_;
    const double spent = result_.points * objective_.cost(options.factors);
    const auto rivals = static_cast<int>(result_.optima.size()) - 1;
    const int slowness = result_.points / runs_ / kStepsPerRun;
    const int wanted = std::min(kFewRuns + kRunsPerRival * rivals + slowness, kMostRuns);
    const double budget = kBudget * (rivals > 0 ? 2.0 : options.effort);
    return (spent < budget ? wanted : options.effort < 1.0 ? 1 : 2) - runs_;
  }

  // While there is one optimum, a run has nothing to learn from those just before it.
  int round_size() const { return result_.optima.size() > 1 ? kRunsInRound : kRunsInAgreedRound; }
  bool found() const { return !result_.optima.empty(); }
  // The optimum to exchange a factor of next. The leaders take turns, since the way to a better one
  // need not start from the best, but those of lower rank get fewer.
  Model leader() {
    std::vector<Optimum>& optima = result_.optima;
    const auto claim = [&](std::size_t rank) {
      return static_cast<std::size_t>(optima[rank].exchanges + 1) * (rank + 2);
    };
    std::size_t next = 0;
    for (std::size_t rank = 1; rank < std::min(kLeaders, optima.size()); ++rank) {
      if (!optima[rank].model.H.is_empty() && claim(rank) < claim(next)) next = rank;
    }
    ++optima[next].exchanges;
    return objective_.pooled(optima[next].model);
  }
  const Optimum& best() const { return result_.optima.front(); }
  SearchResult take() { return std::move(result_); }

 private:
  // The known optimum that a run has come so close to that it need not finish.
  Optimum* destination(const Solution& so_far) {
    const Point& point = so_far.point;
    if (so_far.trace.back().stationarity > kClose * unit_) return nullptr;
    for (Optimum& known : result_.optima) {
      const double above = point.at.value - known.objective;
      if (!known.converged || above < 0.0 ||
          above > kCloseObjective * unit_ * unit_ * static_cast<double>(known.model.d.n_elem))
        continue;
      const double gap =
          (2.0 * arma::square(point.model.d - known.model.d) % known.information).max();
      if (std::sqrt(gap) < kClose * unit_) return &known;
    }
    return nullptr;
  }

  void record(Solution solution) {
    const Evaluation& at = solution.point.at;
    Optimum found{at.value, solution.point.model, at.information,
                  solution.status == Status::Converged, 1};
    std::vector<Optimum>& optima = result_.optima;
    const double tie = 1e-8 * unit_ * unit_ + 2.0 * at.rounding;
    const auto same = std::find_if(optima.begin(), optima.end(), [&](const Optimum& known) {
      return std::abs(known.objective - found.objective) <= tie;
    });
    if (same != optima.end()) {
      found.count = ++same->count;
      if (same->converged || !found.converged) return;
      optima.erase(same);
    }
    const auto place = std::find_if(optima.begin(), optima.end(), [&](const Optimum& known) {
      return known.objective > found.objective;
    });
    if (place == optima.begin()) {
      solution.point.at = {at.value, at.rounding, {}, {}, {}, at.misfit};  // frees the gradient
      result_.best = std::move(solution);
    }
    optima.insert(place, std::move(found));
    if (optima.size() > kLeaders) optima[kLeaders].model.H.reset();
  }

  const Objective& objective_;
  const SolverOptions& solver_;
  const Progress& progress_;
  double unit_;  // the correlations' own variance, as a share of Sigma0's
  SearchResult result_{{{}, Status::SingularStart, {}}, 0, {}};
  int runs_ = 0;
};

}  // namespace

SearchResult search(const Objective& objective, const std::vector<Model>& given,
                    const SearchOptions& options, const SolverOptions& solver,
                    const Progress& progress) {
  Starts starts(objective.covariance(), options.factors, options.seed, options.ridge);
  Search runs(objective, solver, progress, options.ridge);
  const bool quick =
      objective.cost(options.factors) < kShortStep && solver.max_iterations <= kBriefRun;
  for (int i = 0, left = 0; (left = runs.runs_left(options)) > 0;) {
    std::vector<Start> round;
    for (const int end = i + (i > 0 && quick ? std::min(left, runs.round_size()) : 1); i < end;
         ++i) {
      if (i == 0) {
        round.emplace_back([&] { return starts.standard(); });
      } else if (i % 2 == 0 || !runs.found()) {
        round.emplace_back([&, i] { return starts.for_run(i).random(); });
      } else {
        round.emplace_back(
            [&, i, from = runs.leader()] { return starts.for_run(i).exchanged(from); });
      }
    }
    runs.run(round, options.threads);
  }
  const bool thorough = !options.starts && objective.covariance().size() > kManyVariables;
  for (arma::uword tried = 0; thorough && runs.found() && tried < options.factors; ++tried) {
    const double before = runs.best().objective;
    std::optional<Model> start = starts.with_tight_cluster(objective.pooled(runs.best().model));
    if (start) runs.run_one(std::move(*start));
    if (!(runs.best().objective < before)) break;
  }
  for (const Model& model : given) {
    runs.run_one(model.H.is_empty() ? starts.from_uniquenesses(model.d) : starts.resized(model));
  }
  return runs.take();
}

}  // namespace idfa
