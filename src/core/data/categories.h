// How the categories of items go with other columns, from which R judges their order.
#ifndef IDFA_CORE_CATEGORIES_H
#define IDFA_CORE_CATEGORIES_H

#include "core/algebra/linalg.h"

namespace idfa {

// The first `items` columns of `data` hold the codes 1 to `count`, or NaN. An item's links are the
// correlations of its categories with the other column that they go with most, or with that
// column's categories. Returns the categories' scores along which the links are greatest.
arma::vec category_scores(const View& data, std::size_t items, std::size_t count);

// Each cell as the row's other answers predict it, with or without the scale's `ends`: their sum y
// by weights that add up to w. For each of the `count` values from `lowest` up, returns the sums
// over its cells of y, w, y y, y w and w w.
arma::mat predictions_by_value(const View& data, double lowest, std::size_t count, bool ends);

}  // namespace idfa

#endif
