#include "core/infer/scaling.h"

#include "core/algebra/symmetric.h"

namespace idfa {
namespace {

// The trace ratio compares kComparisonBudget / p^3 units pair by pair, within these two limits.
constexpr double kMostCompared = 320.0;
constexpr double kFewestCompared = 64.0;
constexpr double kComparisonBudget = 3e9;

constexpr std::size_t kFormedBatch = 12;

Indices batch_of(const Indices& from, std::size_t size, std::size_t index) {
  return {from.data() + index * size, from.data() + std::min((index + 1) * size, from.size())};
}

// Copies the lower triangle of a square matrix by columns, and returns the end of the copy.
double* copy_lower(const arma::mat& m, double* to) {
  for (arma::uword j = 0; j < m.n_cols; ++j) to = std::copy_n(m.colptr(j) + j, m.n_rows - j, to);
  return to;
}

// Gives the quadratic forms of the units' influences, and the inner products that belong to them. A
// unit that is one row of rank one takes the quick route, and any other is formed as a matrix.
class UnitForms {
 public:
  UnitForms(Metric metric, const Influence& influence, const Units& units)
      : metric_(std::move(metric)),
        influence_(influence),
        units_(units),
        rows_(influence.rank_one()) {
    if (rows_) quick_.emplace(metric_, *rows_);
  }

  Forms all(int threads, const Poll& poll) const {
    constexpr std::size_t quick_batch = 96;
    const arma::vec zeros(units_.ends.size(), arma::fill::zeros);
    Forms out{zeros, zeros};
    Indices quick;
    Indices formed;
    for (arma::uword unit = 0; unit < zeros.n_elem; ++unit) {
      (is_quick(unit) ? quick : formed).push_back(unit);
    }
    const std::size_t batches = blocks_of(quick_batch, quick.size());
    const std::size_t tasks = batches + blocks_of(kFormedBatch, formed.size());
    polled_for(tasks, threads, poll, [&](std::size_t task) {
      if (task >= batches) {
        const Indices some = batch_of(formed, kFormedBatch, task - batches);
        std::vector<arma::mat> changes = influence_.of_each(units_, some);
        for (arma::uword i = 0; i < some.size(); ++i) {
          out.model[some[i]] = metric_.quadratic_form(changes[i]);
          changes[i].diag().zeros();
          out.null[some[i]] = 0.5 * inner(changes[i], changes[i]);
        }
        return;
      }
      const Indices some = batch_of(quick, quick_batch, task);
      const Forms found = quick_->of(rows_of(some));
      for (arma::uword i = 0; i < some.size(); ++i) {
        const double rate = units_.multipliers[units_.start(some[i])] / rows_->total;
        out.model[some[i]] = rate * rate * found.model[i];
        out.null[some[i]] = rate * rate * found.null[i];
      }
    });
    return out;
  }

  // Returns the inner products of some units' residuals, each of which may have any scale.
  arma::mat inner_products(const Indices& some, int threads) const {
    if (has_small_blocks(some)) return quick_->inner_products(rows_of(some), threads);
    // A column has the lower triangle of S or of P S P, and then S's scores or what they absorb.
    const arma::uword p = influence_.variables();
    const arma::uword size = p * (p + 1) / 2 + metric_.directions().first.size();
    arma::mat plain(size, some.size(), arma::fill::none);
    arma::mat weighted(size, some.size(), arma::fill::none);
    parallel_for(blocks_of(kFormedBatch, some.size()), threads, [&](std::size_t task) {
      arma::uword i = task * kFormedBatch;
      for (arma::mat& change : influence_.of_each(units_, batch_of(some, kFormedBatch, task))) {
        const arma::mat image = metric_.times(metric_.times(change).t());
        const arma::vec scores = metric_.scores(change);
        const arma::vec absorbed = -product(metric_.inverse_information(), scores);
        change.diag() *= 0.5;
        std::copy(scores.begin(), scores.end(), copy_lower(change, plain.colptr(i)));
        std::copy(absorbed.begin(), absorbed.end(), copy_lower(image, weighted.colptr(i++)));
      }
    });
    return symmetric_crossprod(plain, weighted, threads);
  }

 private:
  // Returns whether all the units are quick, with blocks that are small beside a whole matrix.
  bool has_small_blocks(const Indices& some) const {
    std::size_t entries = 0;
    for (const arma::uword unit : some) {
      if (!is_quick(unit)) return false;
      if (rows_->block) entries += rows_->block(units_.rows[units_.start(unit)]).values.n_elem;
    }
    return 10 * entries <= some.size() * rows_->mean.n_elem;
  }
  bool is_quick(std::size_t unit) const { return rows_ && units_.is_one_row(unit); }
  Indices rows_of(Indices some) const {
    for (arma::uword& unit : some) unit = units_.rows[units_.start(unit)];
    return some;
  }

  Metric metric_;
  const Influence& influence_;
  const Units& units_;
  std::optional<RankOne> rows_;
  std::optional<RankOneForms> quick_;
};

// A unit with its `own` share of the total of the quadratic forms, and the `share` it stands for.
struct Representative {
  std::size_t unit;
  double own;
  double share;
};

// Returns about `count` units, as a systematic sample with probability proportional to size.
std::vector<Representative> representatives(const Units& units, const arma::vec& forms,
                                            double count) {
  const Indices order = by_size(units, forms);
  double total = 0.0;
  for (const arma::uword unit : order) total += forms[unit];
  const double step = static_cast<double>(order.size()) > count ? total / count : 0.0;
  std::vector<Representative> chosen;
  double passed = 0.5 * step;
  for (const std::size_t unit : order) {
    if (forms[unit] >= step) {
      chosen.push_back({unit, forms[unit] / total, forms[unit] / total});
    } else if ((passed += forms[unit]) >= step) {
      chosen.push_back({unit, forms[unit] / total, step / total});
      passed -= step;
    }
  }
  return chosen;
}

// As in a U-statistic, no unit is paired with itself, though its copies pair with each other.
double estimate_trace_ratio(const UnitForms& of_units, std::size_t variables, const Units& units,
                            const arma::vec& forms, int threads) {
  const double cost = std::pow(static_cast<double>(variables), 3.0);
  const auto chosen = representatives(
      units, forms, std::clamp(kComparisonBudget / cost, kFewestCompared, kMostCompared));
  if (chosen.empty()) return arma::datum::nan;
  Indices compared;
  for (const Representative& one : chosen) compared.push_back(one.unit);
  const arma::mat products = of_units.inner_products(compared, threads);
  arma::vec rates(chosen.size(), arma::fill::zeros);  // each share over its unit's squared length
  double sum = 0.0;
  double pairs = 0.0;
  double before = 0.0;
  for (arma::uword j = 0; j < rates.n_elem; ++j) {
    if (!(products.at(j, j) > 0.0)) continue;
    const double share = chosen[j].share;
    rates[j] = share / products.at(j, j);
    double earlier = 0.0;
    for (arma::uword i = 0; i < j; ++i) earlier += rates[i] * products.at(i, j) * products.at(i, j);
    const double copies = (1.0 - 1.0 / units.copies[chosen[j].unit]) * share * chosen[j].own;
    sum += 2.0 * rates[j] * earlier + copies;
    pairs += 2.0 * share * std::exchange(before, before + share) + copies;
  }
  return sum / pairs;
}

}  // namespace

StatisticMoments statistic_moments(const Tangent& tangent, const Influence& influence,
                                   const Units& units, int threads, const Poll& poll) {
  const UnitForms of_units(tangent, influence, units);
  const Forms forms = of_units.all(threads, poll);
  return {inner(forms.model, units.signs), inner(forms.null, units.signs),
          estimate_trace_ratio(of_units, influence.variables(), units, forms.model, threads)};
}

Indices by_size(const Units& units, const arma::vec& forms) {
  std::vector<std::pair<double, arma::uword>> sized;
  for (arma::uword unit = 0; unit < units.copies.n_elem; ++unit) {
    if (forms[unit] > 0.0) sized.emplace_back(forms[unit], unit);
  }
  std::sort(sized.begin(), sized.end());
  Indices order;
  for (const auto& one : sized) order.push_back(one.second);
  return order;
}

Forms unit_forms(const Metric& metric, const Influence& influence, const Units& units, int threads,
                 const Poll& poll) {
  return UnitForms(metric, influence, units).all(threads, poll);
}

}  // namespace idfa
